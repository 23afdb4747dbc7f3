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

/// Where the syntax that we read and write differs.
struct SyntaxTraits {
  bool has_temporal_id;          ///< In the second byte of a NAL unit's header.
  bool has_previous_scene_flag;  ///< In the scene information message.
  bool has_repetition_period;    ///< In the frame packing message, in place of a flag.
  /// How a slice starts whose picture is intra but no keyframe; -1 where encoders make none.
  int intra_slice_start;
  /// The place of lengthSizeMinusOne in the configuration record of ISO/IEC 14496-15.
  int record_length_offset;
  bool has_avc_record;  ///< So codec/avc.h can frame it for a container, with no parser.
};

/// For the chooser's model of bits and time.
struct CostTraits {
  double header_saving;    ///< How much of the headers' bits go with the blocks.
  double bare_block_bits;  ///< About the least that 16x16 samples take in a keyframe.
  bool has_large_blocks;
  /// Our own encoder heeds `EncoderSetup::haste`.
  bool heeds_haste;
  bool slices_keep_headers;    ///< Its headers do not depend on its threads.
  std::array<double, 9> work;  ///< By preset, over that of x264 at `veryfast`.
};

/// The ways of the element `ElementNames::encoder`.
struct StockEncoderTraits {
  bool needs_frame_rate;      ///< It does not read timestamps, nor start without a rate.
  bool restarts_for_bitrate;  ///< With a keyframe.
  bool writes_frame_packing;  ///< For a pair that takes turns.
};

struct CodecTraits {
  Codec codec;
  const char* nick;   ///< As the property `codec` spells it.
  const char* title;  ///< For messages.
  NalTraits nal;
  RtpTraits rtp;
  ElementNames elements;
  const char* module;  ///< The file of the built-in encoder.
  SyntaxTraits syntax;
  CostTraits cost;
  StockEncoderTraits stock;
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
        .module = "libmvd-x264.so",
        .syntax = {.has_temporal_id = false,
                   .has_previous_scene_flag = false,
                   .has_repetition_period = true,
                   // first_mb_in_slice is 0, and slice_type is 7: all slices are intra.
                   .intra_slice_start = 0b1'0001000,
                   .record_length_offset = 4,
                   .has_avc_record = true},
        .cost = {.header_saving = 0.8,
                 .bare_block_bits = 10,
                 .has_large_blocks = false,
                 .heeds_haste = true,
                 .slices_keep_headers = true,
                 .work = {0.4, 0.75, 1, 1.6, 2.3, 2.8, 4, 8, 14}},
        .stock = {.needs_frame_rate = false,
                  .restarts_for_bitrate = false,
                  .writes_frame_packing = true},
    },
    CodecTraits{
        .codec = Codec::kH265,
        .nick = "h265",
        .title = "H.265",
        .nal = {2, 1, 63, 39, 33, 34, 35, {0, 31}, {16, 23}},
        .rtp = {"H265", 48, 49, 32},
        .elements = {"video/x-h265", "h265parse", "avdec_h265", "x265enc", "rtph265pay",
                     "rtph265depay"},
        .module = "libmvd-x265.so",
        .syntax = {.has_temporal_id = true,
                   .has_previous_scene_flag = true,
                   .has_repetition_period = false,
                   .intra_slice_start = -1,
                   .record_length_offset = 21,
                   .has_avc_record = false},
        .cost = {.header_saving = 0.4,
                 .bare_block_bits = 4,
                 .has_large_blocks = true,
                 .heeds_haste = false,
                 .slices_keep_headers = false,
                 .work = {3, 4, 5, 5.5, 6.5, 9, 20, 60, 100}},
        .stock = {.needs_frame_rate = true,
                  .restarts_for_bitrate = true,
                  .writes_frame_packing = false},
    },
};

constexpr const CodecTraits& traits_of(Codec codec) { return kCodecs.at(static_cast<int>(codec)); }

}  // namespace mvd
