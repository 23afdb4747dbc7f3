// How a sink learns whether the cameras before it are there.
#pragma once

#include "common/custom_query.h"
#include "common/refs.h"
#include "link/camera_state.h"

namespace mvd::gst {

constexpr const char* kCameraQuery = "mvd-cameras";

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
  const QueryRef query = new_query(kCameraQuery);
  gst_pad_peer_query(sink, query.get());
  const GstStructure* said = gst_query_get_structure(query.get());
  int trouble = 0;
  if (gst_structure_get_int(said, "trouble", &trouble) == FALSE) return CameraState::kWell;
  return gst_structure_has_field(said, "any-well") != FALSE ? CameraState::kOneGone
                                                            : static_cast<CameraState>(trouble);
}

}  // namespace mvd::gst
