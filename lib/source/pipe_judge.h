// Tells a camera on a pipe from a recording on one. Times are in seconds.
#pragma once

#include <deque>

namespace mvd {

/// A camera's bytes come as fast as its frames' times pass, however slowly they are used. A
/// recording's come faster, or slower, or wait for their reader.
class PipeJudge {
 public:
  /// For each frame: its own time, and when the pipe gave the bytes that were last decoded.
  void note_frame(double own, double came_at);
  /// The pipe's writer has had to wait, so what came until now shows only the reader's pace.
  void note_wait(double now) { waited_at_ = now; }

  bool is_live() const { return is_live_; }

 private:
  struct Sample {
    double own;
    double lag;  ///< `came_at`, less `own`.
  };

  std::deque<Sample> samples_;
  double waited_at_ = -1e9;
  bool is_live_ = false;
  double lag_ = 0;  // The least, when it last kept a camera's pace.
};

}  // namespace mvd
