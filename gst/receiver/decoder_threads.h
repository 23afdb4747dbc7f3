#pragma once

#include <atomic>

#include "codec/nal.h"
#include "common/refs.h"

namespace mvd::gst {

/// Gives a libav decoder slice threads, unless only frame threads can share its work out. With live
/// input it takes them by itself. A type that the user chose stays.
class DecoderThreads {
 public:
  /// For a new decoder, which this must outlive.
  void steer(GstElement* decoder, Codec codec);
  /// For each keyframe, before the decoder gets its caps.
  void look_at(std::span<const uint8_t> unit, const Framing& framing);

 private:
  static GstPadProbeReturn follow_caps(GstPad* pad, GstPadProbeInfo* info, gpointer self);

  std::atomic<bool> is_sliced_ = false;
};

}  // namespace mvd::gst
