// How the further encodes get from mvdenc to mvdsink. They go as events that are not
// serialised, so no queue or parser on the way holds them up or drops them.
#pragma once

#include <map>

#include "common/refs.h"

namespace mvd::gst {

constexpr const char* kPlacesEvent = "mvd-encode-places";
constexpr const char* kPictureEvent = "mvd-encode-picture";

/// By a consumer's id, for those who are not on the main encode.
using EncodePlaces = std::map<uint32_t, int>;

inline EventRef event_of(const EncodePlaces& places) {
  GstStructure* fields = gst_structure_new_empty(kPlacesEvent);
  for (const auto& [id, encode] : places)
    gst_structure_set(fields, ("c" + std::to_string(id)).c_str(), G_TYPE_INT, encode, nullptr);
  return EventRef(gst_event_new_custom(GST_EVENT_CUSTOM_DOWNSTREAM_OOB, fields));
}

/// Empty for any other event.
inline std::optional<EncodePlaces> places_in(GstEvent* event) {
  if (gst_event_has_name(event, kPlacesEvent) == FALSE) return std::nullopt;
  const GstStructure* fields = gst_event_get_structure(event);
  EncodePlaces places;
  for (int k = 0; k < gst_structure_n_fields(fields); ++k) {
    const char* name = gst_structure_nth_field_name(fields, k);
    gst_structure_get_int(fields, name, &places[g_ascii_strtoull(name + 1, nullptr, 10)]);
  }
  return places;
}

struct EncodePicture {
  int encode = 0;
  BufferRef buffer;  ///< An access unit in byte-stream form, in the main stream's segment.
  CapsRef caps;
};

inline EventRef event_of(const EncodePicture& picture) {
  return EventRef(
      gst_event_new_custom(GST_EVENT_CUSTOM_DOWNSTREAM_OOB,
                           gst_structure_new(kPictureEvent, "encode", G_TYPE_INT, picture.encode,
                                             "buffer", GST_TYPE_BUFFER, picture.buffer.get(),
                                             "caps", GST_TYPE_CAPS, picture.caps.get(), nullptr)));
}

/// Empty for any other event.
inline std::optional<EncodePicture> picture_in(GstEvent* event) {
  int encode = 0;
  GstBuffer* buffer = nullptr;
  GstCaps* caps = nullptr;
  if (gst_event_has_name(event, kPictureEvent) == FALSE) return std::nullopt;
  gst_structure_get(gst_event_get_structure(event), "encode", G_TYPE_INT, &encode, "buffer",
                    GST_TYPE_BUFFER, &buffer, "caps", GST_TYPE_CAPS, &caps, nullptr);
  EncodePicture picture{encode, BufferRef(buffer), CapsRef(caps)};
  return picture.caps ? std::optional(std::move(picture)) : std::nullopt;
}

}  // namespace mvd::gst
