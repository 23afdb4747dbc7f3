// How one picture holds its views, for the elements that take one.
#pragma once

#include "common/properties.h"
#include "common/video.h"
#include "image/error.h"

namespace mvd::gst {

inline GParamSpec* input_mode_spec() {
  return enum_spec("input-mode", "How the picture on the sink pad holds its views",
                   {{"auto", "As its caps say, else side by side"},
                    {"side-by-side", "From left to right"},
                    {"top-bottom", "From top to bottom"}});
}

inline GParamSpec* swap_views_spec() {
  return flag_spec(
      "swap-views",
      "The picture on the sink pad holds its views in the other order than its caps say", false);
}

inline bool is_right_first(const GstVideoInfo& info, const Properties& properties) {
  return ((GST_VIDEO_INFO_MULTIVIEW_FLAGS(&info) & GST_VIDEO_MULTIVIEW_FLAGS_RIGHT_VIEW_FIRST) !=
          0) != properties.flag("swap-views");
}

/// Throws InvalidInput for views that are neither stacked nor side by side.
inline bool is_stacked(const GstVideoInfo& info, const Properties& properties) {
  enum InputMode { kFromCaps, kSideBySide, kTopBottom };
  const int asked = properties.integer("input-mode");
  if (asked != kFromCaps) return asked == kTopBottom;
  const GstVideoMultiviewMode mode = GST_VIDEO_INFO_MULTIVIEW_MODE(&info);
  if (mode == GST_VIDEO_MULTIVIEW_MODE_TOP_BOTTOM) return true;
  if (mode <= GST_VIDEO_MULTIVIEW_MODE_SIDE_BY_SIDE) return false;
  throw InvalidInput(
      text("the input has multiview-mode=", gst_video_multiview_mode_to_caps_string(mode),
           "; make it side-by-side or top-bottom, as glviewconvert does"));
}

}  // namespace mvd::gst
