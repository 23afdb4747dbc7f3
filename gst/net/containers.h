// The kinds of file that hold a coded stream, by their suffix.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "codec/traits.h"

namespace mvd::gst {

struct Container {
  std::string_view suffix;
  const char* muxer;  ///< Null for a bare byte stream, which has no sound.
  const char* demuxer;
  bool has_fixed_headers;
  std::optional<Codec> only_codec;
};

// An MP4 file in fragments plays after a kill. The mode that joins them at the end leaves, for much
// of the time, a file that ffmpeg refuses.
inline constexpr std::array<Container, 10> kContainers{{
    {".mkv", "matroskamux", "matroskademux", true, {}},
    {".mp4", "mp4mux fragment-duration=500", "qtdemux", true, {}},
    {".mov", "qtmux fragment-duration=500", "qtdemux", true, {}},
    {".ts", "mpegtsmux", "tsdemux", false, {}},
    {".flv", "flvmux", "flvdemux", false, Codec::kH264},
    {".h264", nullptr, "h264parse", false, Codec::kH264},
    {".264", nullptr, "h264parse", false, Codec::kH264},
    {".h265", nullptr, "h265parse", false, Codec::kH265},
    {".265", nullptr, "h265parse", false, Codec::kH265},
    {".hevc", nullptr, "h265parse", false, Codec::kH265},
}};

/// Null for an unknown suffix.
inline const Container* container_for(std::string_view suffix) {
  for (const Container& each : kContainers) {
    if (each.suffix == suffix) return &each;
  }
  return nullptr;
}

inline std::string known_suffixes() {
  std::string all;
  for (const Container& each : kContainers) (all += all.empty() ? "" : " ") += each.suffix;
  return all;
}

}  // namespace mvd::gst
