// All that differs between the codecs, in one table.
#pragma once

#include <array>
#include <cstdint>

namespace mvd {

enum class Codec : uint8_t { kH264, kH265 };

struct TypeRange {
  int first;
  int last;

  constexpr bool has(int type) const { return type >= first && type <= last; }
};

/// The header of a NAL unit, and the types that we tell apart.
struct NalTraits {
  int header_bytes;
  int type_shift;  ///< In the first byte.
  int type_mask;
  int sei;
  int sps;
  int pps;
  int delimiter;
  TypeRange slices;
  TypeRange key_slices;

  constexpr int type_of(uint8_t first) const { return first >> type_shift & type_mask; }
};

/// RFC 6184 and RFC 7798.
struct RtpTraits {
  const char* encoding_name;
  int aggregate;  ///< These three are types of NAL unit.
  int fragment;
  int first_parameter_set;
};

/// What GStreamer calls it and its elements.
struct ElementNames {
  const char* media_type;
  const char* parser;
  const char* decoder;
  const char* encoder;
  const char* payloader;
  const char* depayloader;
};

struct CodecTraits {
  Codec codec;
  const char* nick;   ///< As the property `codec` spells it.
  const char* title;  ///< For messages.
  NalTraits nal;
  RtpTraits rtp;
  ElementNames elements;
};

/// In the order of `Codec`.
inline constexpr std::array kCodecs{
    CodecTraits{
        .codec = Codec::kH264,
        .nick = "h264",
        .title = "H.264",
        .nal = {1, 0, 31, 6, 7, 8, 9, {1, 5}, {5, 5}},
        .rtp = {"H264", 24, 28, 7},
        .elements = {"video/x-h264", "h264parse", "avdec_h264", "x264enc", "rtph264pay",
                     "rtph264depay"},
    },
    CodecTraits{
        .codec = Codec::kH265,
        .nick = "h265",
        .title = "H.265",
        .nal = {2, 1, 63, 39, 33, 34, 35, {0, 31}, {16, 23}},
        .rtp = {"H265", 48, 49, 32},
        .elements = {"video/x-h265", "h265parse", "avdec_h265", "x265enc", "rtph265pay",
                     "rtph265depay"},
    },
};

constexpr const CodecTraits& traits_of(Codec codec) { return kCodecs.at(static_cast<int>(codec)); }

}  // namespace mvd
