// Feeds one client of a server. It starts at a keyframe, and again after falling behind.
#pragma once

#include <algorithm>
#include <utility>

#include "net/inlets.h"
#include "net/sink/uplink.h"

namespace mvd::gst {

/// For the sink's threads, under its lock.
class Seat {
 public:
  /// `bin` has the inlets "video-in" and perhaps "sound-in".
  Seat(GstElement* bin, int backlog, int64_t sound_delay)
      : bin_(keep(bin)), backlog_(backlog), sound_delay_(sound_delay) {}

  /// Our time at the bin's time zero. Without this, it is that of its first picture.
  void set_origin(int64_t origin) { origin_ = origin; }

  void take_video(const Piece& piece, Uplink& uplink) {
    if (inlets_ && inlets_->is_full(needs_keyframe_ ? backlog_ / 2 : backlog_)) {
      if (!std::exchange(needs_keyframe_, true)) uplink.log("a client has fallen behind");
      return;
    }
    if (needs_keyframe_ && !piece.is_keyframe()) {
      uplink.need_keyframe(inlets_ ? "a client has caught up" : "a client has come");
      return;
    }
    if (!inlets_) {
      const auto find = [this](const char* name) {
        return ObjectRef<GstElement>(gst_bin_get_by_name(GST_BIN(bin_.get()), name));
      };
      const int64_t origin = origin_.value_or(std::max<int64_t>(piece.shown.value_or(0), 0));
      inlets_.emplace(find("video-in"), find("sound-in"),
                      Inlets::Timing{.origin = origin, .sound_delay = sound_delay_});
      uplink.listen(inlets_->video(), origin, true);
    }
    needs_keyframe_ = false;
    inlets_->push_video(piece);
  }

  void take_sound(const Piece& piece) {
    if (inlets_ && !needs_keyframe_) inlets_->push_sound(piece);
  }

  /// Null until it has begun.
  Inlets* inlets() { return inlets_ ? &*inlets_ : nullptr; }

 private:
  ObjectRef<GstElement> bin_;
  int backlog_;
  int64_t sound_delay_;
  std::optional<int64_t> origin_;
  std::optional<Inlets> inlets_;
  bool needs_keyframe_ = true;
};

}  // namespace mvd::gst
