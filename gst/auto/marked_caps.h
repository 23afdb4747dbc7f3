// The caps by which mvdprobe tells a decodebin that a stream is one of ours.
#pragma once

#include "common/refs.h"

namespace mvd::gst {

constexpr const char* kMarkedCaps = "video/x-mvd";

/// They keep every field, and the codec's own name.
inline CapsRef marked(const GstCaps* caps) {
  CapsRef made(gst_caps_copy(caps));
  GstStructure* fields = gst_caps_get_structure(made.get(), 0);
  gst_structure_set(fields, "codec", G_TYPE_STRING, gst_structure_get_name(fields), nullptr);
  gst_structure_set_name(fields, kMarkedCaps);
  return made;
}

inline CapsRef unmarked(const GstCaps* caps) {
  CapsRef made(gst_caps_copy(caps));
  GstStructure* fields = gst_caps_get_structure(made.get(), 0);
  if (const char* codec = gst_structure_get_string(fields, "codec"))
    gst_structure_set_name(fields, codec);
  gst_structure_remove_field(fields, "codec");
  return made;
}

}  // namespace mvd::gst
