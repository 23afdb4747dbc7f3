// Keeps a camera or a microphone going, in a side pipeline that is made again whenever it is lost.
#pragma once

#include <atomic>
#include <thread>

#include "link/camera_state.h"
#include "media/camera.h"
#include "net/voice.h"

namespace mvd::gst {

/// It has a thread of its own. Any thread may use it.
class Capture {
 public:
  /// The two are appsrcs from `make_inlet`; one may be null. Without `is_live`, a source
  /// that turns out to have a length is read as a file is.
  Capture(const Element& element, Camera camera, ObjectRef<GstElement> video,
          ObjectRef<GstElement> sound, std::optional<bool> is_live);
  Capture(const Capture&) = delete;
  Capture& operator=(const Capture&) = delete;
  /// The inlets must have stopped, since a recording may be waiting at them.
  ~Capture();

  /// It keeps only that many of the newest buffers.
  static ObjectRef<GstElement> make_inlet(guint64 buffers);

  CameraState state() const { return state_; }
  /// Empty until it is known.
  std::optional<bool> has_sound() const;
  uint64_t losses() const { return losses_; }

 private:
  struct Attempt;
  /// Why an attempt is over.
  struct Loss {
    CameraState state;
    std::string cause;
  };

  void run();
  void follow();
  std::optional<Loss> play(Attempt& attempt);
  std::optional<Loss> judge_silence(const Attempt& attempt, double began);
  void become_recording();
  void offer(Attempt& attempt, GstPad* pad);
  void begin(Attempt& attempt, GstPad* pad);
  void take(Attempt& attempt, GstPad* pad, BufferRef buffer, bool is_video);
  void rest(double seconds) const;

  const Element& element_;
  const Camera camera_;
  Voice voice_;
  const ObjectRef<GstElement> video_;
  const ObjectRef<GstElement> sound_;
  const bool may_be_recording_;
  const GioRef<GCancellable> cancel_{g_cancellable_new()};

  std::atomic<CameraState> state_ = CameraState::kWell;
  std::atomic<uint64_t> losses_ = 0;
  std::atomic<bool> has_worked_ = false;
  std::atomic<bool> is_recording_;
  std::atomic<bool> has_sound_ = false;
  std::atomic<bool> knows_tracks_ = false;
  std::thread thread_;
};

}  // namespace mvd::gst
