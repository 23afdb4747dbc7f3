#pragma once

#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace mvd {

/// Those that the process may use, up to 8.
int usable_cores();

/// Runs independent jobs on a fixed set of threads, the caller's included. One caller at a time.
/// Work is always cut into the same jobs, so results do not depend on the number of threads.
class Workers {
 public:
  /// 0 means one thread for each core that the process may use, up to 8.
  explicit Workers(int threads = 0);
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;
  ~Workers();

  /// Calls `job(0)` to `job(count - 1)` and waits. An exception from a job is thrown here.
  void run(int count, const std::function<void(int)>& job);

  /// Cuts the rows of `parts` things into strips, and calls `job(part, begin, end)` for each.
  void run_strips(int parts, const std::function<int(int)>& rows_of, int strip_rows,
                  const std::function<void(int, int, int)>& job);
  /// The same for the rows of one thing.
  void run_rows(int rows, int strip_rows, const std::function<void(int, int)>& job);

 private:
  void serve();
  void work(std::unique_lock<std::mutex>& lock);

  std::mutex mutex_;
  std::condition_variable wake_;
  std::condition_variable done_;
  const std::function<void(int)>* job_ = nullptr;
  int count_ = 0;
  int next_ = 0;
  int unfinished_ = 0;
  bool stopping_ = false;
  std::exception_ptr failure_;

  std::vector<std::thread> threads_;
};

}  // namespace mvd
