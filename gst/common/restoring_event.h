// How mvddec tells a source the time that it takes, which is part of the delay from the camera.
#pragma once

#include <optional>

#include "common/refs.h"

namespace mvd::gst {

constexpr const char* kRestoringEvent = "mvd-restoring";

inline EventRef restoring_event(int64_t nanoseconds) {
  return EventRef(gst_event_new_custom(
      GST_EVENT_CUSTOM_UPSTREAM,
      gst_structure_new(kRestoringEvent, "time", G_TYPE_INT64, gint64{nanoseconds}, nullptr)));
}

/// Empty for any other event.
inline std::optional<int64_t> restoring_time_in(GstEvent* event) {
  gint64 time = 0;
  if (gst_event_has_name(event, kRestoringEvent) == FALSE ||
      gst_structure_get_int64(gst_event_get_structure(event), "time", &time) == FALSE) {
    return std::nullopt;
  }
  return time;
}

}  // namespace mvd::gst
