#pragma once

#include <gst/gst.h>

#include <cstring>

namespace mvd::gst {

/// Lets decodebin recognise NUT, in which ffmpeg pipes raw video. gst-libav has the demuxer, but
/// since ffmpeg 7 no type finder for it.
inline bool register_nut_type(GstPlugin* plugin) {
  const auto find = [](GstTypeFind* stream, gpointer /*unused*/) {
    static constexpr char kMagic[] = "nut/multimedia container";
    const guint8* start = gst_type_find_peek(stream, 0, sizeof kMagic);
    if (start != nullptr && std::memcmp(start, kMagic, sizeof kMagic) == 0) {
      gst_type_find_suggest_empty_simple(stream, GST_TYPE_FIND_MAXIMUM, "application/x-nut");
    }
  };
  return gst_type_find_register(plugin, "mvdtype_nut", GST_RANK_MARGINAL, find, "nut", nullptr,
                                nullptr, nullptr) != FALSE;
}

}  // namespace mvd::gst
