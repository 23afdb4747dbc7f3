// What the C API's sender and receiver share: a pipeline of our elements, which needs no main loop.
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>

#include "app/frame.h"
#include "app/options.h"
#include "link/control/pose.h"

namespace mvd::gst {

/// Starts GStreamer, and loads the plugins that were built with this library. Throws Unsupported.
void load_plugins();

/// Any thread may use it. Its functions throw what has stopped the pipeline, and InvalidInput.
class AppStream {
 public:
  AppStream(const AppStream&) = delete;
  AppStream& operator=(const AppStream&) = delete;
  virtual ~AppStream();

  // These are the C API's functions of those names. An end throws for what only the other can do.
  virtual void set(const Option& option) = 0;
  virtual std::string stats() = 0;
  virtual mvd_status write(AppFrame& frame);
  virtual mvd_status read(int timeout_ms, AppFrame& frame);
  virtual mvd_status receive_pose(int timeout_ms, Pose& pose);
  virtual mvd_status send_pose(const Pose& pose);
  virtual mvd_status send_message(PacketView message) = 0;
  virtual mvd_status receive_message(int timeout_ms, Packet& message);
  void close();

 protected:
  AppStream();

  GstElement* add(const char* factory) const;
  static Structure stats_of(GstElement* element);
  /// False for an option that is not common to both ends.
  bool take_option(const Option& option);
  /// True if the source is live.
  bool play();
  /// For `close`, once, before the pipeline is stopped.
  virtual void finish() {}
  /// From a streaming thread, under `mutex_`: an element's message that is not for
  /// `receive_message`.
  virtual void hear(const GstStructure* /*news*/) {}

  /// With `lock` on `mutex_`: MVD_OK once `is_ready`, and MVD_ENDED if that cannot be any more.
  mvd_status wait(std::unique_lock<std::mutex>& lock, int timeout_ms,
                  const std::function<bool()>& is_ready);
  /// False once the stream is over.
  bool is_open();
  std::string take_last_warning();
  GstElement* pipeline() const { return pipeline_.get(); }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::atomic<bool> has_chosen_control_ = false;

 private:
  void take(GstMessage* message);
  void take_trouble(GstMessage* message);

  ObjectRef<GstElement> pipeline_;
  std::atomic<bool> is_quiet_ = false;
  std::mutex closing_mutex_;

  // Under `mutex_`.
  std::exception_ptr failure_;
  std::string last_warning_;
  std::deque<Packet> inbox_;
  bool has_overflowed_ = false;
  bool has_ended_ = false;
  bool is_closed_ = false;
};

std::unique_ptr<AppStream> open_sender(const std::vector<std::string>& addresses,
                                       const std::vector<Option>& options);
std::unique_ptr<AppStream> open_receiver(const std::string& address,
                                         const std::vector<Option>& options);

}  // namespace mvd::gst
