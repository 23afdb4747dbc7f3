#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

namespace mvd {

/// A thread for one stage. It does one task at a time and queues none, so it adds no delay, and a
/// stage that is slow holds up the one before it. One thread at a time may call it.
class Lane {
 public:
  /// `name` shows in profilers, up to 15 characters.
  explicit Lane(const char* name);
  Lane(const Lane&) = delete;
  Lane& operator=(const Lane&) = delete;
  /// Waits for the last task.
  ~Lane();

  /// Waits for the task before, and starts this one. It must not throw.
  void start(std::function<void()> task);
  /// Until the last task has ended, and has let go of all that it held.
  void wait();

 private:
  void serve();

  std::mutex mutex_;
  std::condition_variable moved_;
  std::function<void()> task_;
  bool is_busy_ = false;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace mvd
