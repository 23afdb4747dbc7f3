// Makes one stream of a file that is decoded again and again.
#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <vector>

#include "media/mends.h"

namespace mvd::gst {

/// It must outlive the decoder's streaming threads.
class Looper {
 public:
  /// `restart` is called by a streaming thread when the video has ended. It must not block.
  explicit Looper(std::function<void()> restart) : restart_(std::move(restart)) {}

  /// For each of the decoder's pads that is used, in every round.
  void watch(GstPad* pad);
  /// Once the decoder has stopped, and before it starts again.
  void next_round();
  /// Ends the stream at its next buffer.
  void finish();
  /// Lets any waiting thread go.
  void unblock();

 private:
  GstPadProbeReturn take_event(GstPad* pad, GstPadProbeInfo* info);
  GstPadProbeReturn take_buffer(GstPad* pad, GstPadProbeInfo* info);

  const std::function<void()> restart_;
  std::mutex mutex_;
  std::condition_variable moved_;
  int64_t offset_ = 0;
  int64_t reached_ = 0;  // By this round's video, in its own time.
  int open_videos_ = 0;
  bool is_over_ = false;  // This round.
  bool is_finished_ = false;
  std::vector<ObjectRef<GstPad>> idle_;  // Peers of the pads whose end this round has dropped.
};

}  // namespace mvd::gst
