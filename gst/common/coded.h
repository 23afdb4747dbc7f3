// Between GStreamer's coded video and the library's access units.
#pragma once

#include "common/refs.h"
#include "format/access_unit.h"

namespace mvd::gst {

constexpr const char* kCodedCaps = "video/x-h264; video/x-h265";
constexpr const char* kAccessUnitCaps = "video/x-h264, alignment=au; video/x-h265, alignment=au";

inline Framing framing_of(const GstCaps* caps) {
  const GstStructure* fields = gst_caps_get_structure(caps, 0);
  Framing framing;
  for (const CodecTraits& each : kCodecs) {
    if (gst_structure_has_name(fields, each.elements.media_type) != FALSE)
      framing.codec = each.codec;
  }
  const char* form = gst_structure_get_string(fields, "stream-format");
  if (form == nullptr || g_str_equal(form, "byte-stream") != FALSE) return framing;
  uint8_t byte = 3;
  const GValue* record = gst_structure_get_value(fields, "codec_data");
  const gsize offset = traits_of(framing.codec).syntax.record_length_offset;
  if (record != nullptr && GST_VALUE_HOLDS_BUFFER(record) &&
      gst_buffer_get_size(gst_value_get_buffer(record)) > offset) {
    gst_buffer_extract(gst_value_get_buffer(record), offset, &byte, 1);
  }
  framing.length_size = (byte & 3) + 1;
  return framing;
}

inline const char* parser_for(Codec codec) { return traits_of(codec).elements.parser; }

inline const char* decoder_for(Codec codec) { return traits_of(codec).elements.decoder; }

/// The bytes of a buffer that outlives this.
class MappedBytes {
 public:
  explicit MappedBytes(GstBuffer* buffer) : buffer_(buffer) {
    if (gst_buffer_map(buffer, &map_, GST_MAP_READ) == FALSE) throw std::bad_alloc();
  }
  MappedBytes(const MappedBytes&) = delete;
  MappedBytes& operator=(const MappedBytes&) = delete;
  ~MappedBytes() { gst_buffer_unmap(buffer_, &map_); }

  std::span<const uint8_t> get() const { return {map_.data, map_.size}; }

 private:
  GstBuffer* buffer_;
  GstMapInfo map_{};
};

}  // namespace mvd::gst
