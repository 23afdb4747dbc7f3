// The sticky event by which mvdrectify tells mvdcompdown of the cameras.
#pragma once

#include "common/positions.h"
#include "common/refs.h"
#include "pixels/sampling/camera_scale.h"

namespace mvd::gst {

inline EventRef camera_event(const MeasuredCamera& measured) {
  return EventRef(gst_event_new_custom(
      GST_EVENT_CUSTOM_DOWNSTREAM_STICKY,
      gst_structure_new(
          "mvd-camera", "focal-length", G_TYPE_DOUBLE, double{measured.camera.focal_length_px},
          "baseline", G_TYPE_DOUBLE, double{measured.camera.baseline_mm}, "width", G_TYPE_INT,
          measured.width, "height", G_TYPE_INT, measured.height, "pixel-aspect-ratio",
          GST_TYPE_FRACTION, measured.pixel_aspect.numerator, measured.pixel_aspect.denominator,
          "positions", G_TYPE_STRING, words_for(measured.positions).c_str(), nullptr)));
}

/// Empty for another event.
inline std::optional<MeasuredCamera> camera_in(GstEvent* event) {
  if (gst_event_has_name(event, "mvd-camera") == FALSE) return std::nullopt;
  double focal_length = 0;
  double baseline = 0;
  MeasuredCamera found;
  gst_structure_get(gst_event_get_structure(event), "focal-length", G_TYPE_DOUBLE, &focal_length,
                    "baseline", G_TYPE_DOUBLE, &baseline, "width", G_TYPE_INT, &found.width,
                    "height", G_TYPE_INT, &found.height, "pixel-aspect-ratio", GST_TYPE_FRACTION,
                    &found.pixel_aspect.numerator, &found.pixel_aspect.denominator, nullptr);
  found.camera = {static_cast<float>(focal_length), static_cast<float>(baseline)};
  if (const char* positions = gst_structure_get_string(gst_event_get_structure(event), "positions"))
    found.positions = positions_in(positions);
  return found;
}

}  // namespace mvd::gst
