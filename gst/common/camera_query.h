// How a sink learns whether the cameras before it are there.
#pragma once

#include "common/refs.h"
#include "link/camera_state.h"

namespace mvd::gst {

constexpr const char* kCameraQuery = "mvd-cameras";

inline bool is_camera_query(GstQuery* query) {
  const GstStructure* asked = gst_query_get_structure(query);
  return asked != nullptr && gst_structure_has_name(asked, kCameraQuery) != FALSE;
}

/// A source adds itself and then fails the query, so that it goes on to the other sources.
inline void add_camera(GstQuery* query, CameraState state) {
  if (state == CameraState::kWell) {
    gst_structure_set(gst_query_writable_structure(query), "any-well", G_TYPE_BOOLEAN, TRUE,
                      nullptr);
  } else {
    gst_structure_set(gst_query_writable_structure(query), "trouble", G_TYPE_INT,
                      static_cast<int>(state), nullptr);
  }
}

inline CameraState cameras_before(GstPad* sink) {
  const QueryRef query(
      gst_query_new_custom(GST_QUERY_CUSTOM, gst_structure_new_empty(kCameraQuery)));
  gst_pad_peer_query(sink, query.get());
  const GstStructure* said = gst_query_get_structure(query.get());
  int trouble = 0;
  if (gst_structure_get_int(said, "trouble", &trouble) == FALSE) return CameraState::kWell;
  return gst_structure_has_field(said, "any-well") != FALSE ? CameraState::kOneGone
                                                            : static_cast<CameraState>(trouble);
}

}  // namespace mvd::gst
