// The caps by which mvdprobe tells a decodebin that a stream is one of ours.
#pragma once

#include "common/element.h"

namespace mvd::gst {

constexpr const char* kMarkedCaps = "video/x-mvd";
constexpr const char* kProbedCaps = "video/x-h264; video/x-h265; video/x-mvd";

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

/// A parsebin by itself is to give coded video, and so is a decodebin whose `caps` say so.
inline bool is_to_be_decoded(GstElement* element, const GstCaps* caps) {
  bool has_decoder = false;
  for (auto each = keep(GST_OBJECT(element)); each; each.reset(gst_object_get_parent(each.get()))) {
    GstElementFactory* factory = gst_element_get_factory(GST_ELEMENT(each.get()));
    if (factory == nullptr ||
        std::string_view(GST_OBJECT_NAME(factory)).find("decodebin") == std::string_view::npos ||
        !has_property(each.get(), "caps")) {
      continue;
    }
    GstCaps* given = nullptr;
    g_object_get(each.get(), "caps", &given, nullptr);
    const CapsRef wanted(given);
    if (wanted && gst_caps_can_intersect(wanted.get(), caps) != FALSE) return false;
    has_decoder = true;
  }
  return has_decoder;
}

}  // namespace mvd::gst
