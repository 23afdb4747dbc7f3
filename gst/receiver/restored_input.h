// The input of the elements that follow ddfufuse.
#pragma once

#include "common/properties.h"
#include "common/video.h"
#include "pixels/warp/instant.h"

namespace mvd::gst {

constexpr const char* kRestoredCaps = "video/x-raw, format=I420";

GParamSpec* match_width_spec();

class RestoredInput {
 public:
  void take_caps(const GstCaps* caps);
  const GstVideoInfo& info() const { return info_; }

  /// What ddfufuse attached, or for other video whose caps say side by side, a pair with no depth.
  /// Throws InvalidInput if there is neither, or the picture was resized.
  std::shared_ptr<const Geometry> geometry(GstBuffer* buffer) const;

 private:
  GstVideoInfo info_{};
  std::shared_ptr<const Geometry> plain_pair_;
};

}  // namespace mvd::gst
