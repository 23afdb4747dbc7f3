#pragma once

#include <gst/gst.h>

#include <cstring>
#include <string_view>

namespace mvd::gst {

/// Lets decodebin recognise the containers of raw video. Since ffmpeg 7, gst-libav has no type
/// finder for NUT. GStreamer's own for Y4M is unsure, so that bright pictures can pass for MP3.
inline bool register_raw_types(GstPlugin* plugin) {
  const auto find = [](GstTypeFind* stream, gpointer /*unused*/) {
    const auto starts_with = [stream](std::string_view magic) {
      const guint8* start = gst_type_find_peek(stream, 0, magic.size());
      return start != nullptr && std::memcmp(start, magic.data(), magic.size()) == 0;
    };
    if (starts_with("nut/multimedia container")) {
      gst_type_find_suggest_empty_simple(stream, GST_TYPE_FIND_MAXIMUM, "application/x-nut");
    } else if (starts_with("YUV4MPEG2 ")) {
      gst_type_find_suggest_simple(stream, GST_TYPE_FIND_MAXIMUM, "application/x-yuv4mpeg",
                                   "y4mversion", G_TYPE_INT, 2, nullptr);
    }
  };
  return gst_type_find_register(plugin, "mvdtype_raw", GST_RANK_MARGINAL, find, "nut,y4m", nullptr,
                                nullptr, nullptr) != FALSE;
}

}  // namespace mvd::gst
