// The sticky event by which restored video tells a sender, or a recording, of its projection.
#pragma once

#include "common/refs.h"
#include "pixels/sampling/format.h"

namespace mvd::gst {

inline EventRef projection_event(Projection projection) {
  return EventRef(gst_event_new_custom(
      GST_EVENT_CUSTOM_DOWNSTREAM_STICKY,
      gst_structure_new("mvd-projection", "name", G_TYPE_STRING, name(projection), nullptr)));
}

/// Empty for another event.
inline std::optional<Projection> projection_in(GstEvent* event) {
  if (gst_event_has_name(event, "mvd-projection") == FALSE) return std::nullopt;
  const char* given = gst_structure_get_string(gst_event_get_structure(event), "name");
  return g_strcmp0(given, name(Projection::kVr180)) == 0 ? Projection::kVr180 : Projection::kFlat;
}

}  // namespace mvd::gst
