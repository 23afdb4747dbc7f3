// Our SEI messages in the access units of H.264 and H.265.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "format/attachments.h"

namespace mvd {

/// Which picture of which instant this is, under alternate packing.
struct PictureTag {
  static constexpr int kInstants = 8;

  int view = 0;
  int instant = 0;                  ///< Modulo kInstants.
  std::optional<uint32_t> check{};  ///< See `chained_check`. The first release sent none.
  bool operator==(const PictureTag&) const = default;
};

/// Ties a tag to its picture's slices, and to the picture of its instant that was coded last before
/// it, whose check is `before`.
uint32_t chained_check(uint32_t digest, std::optional<uint32_t> before);

struct AccessUnitContent {
  bool keyframe = false;
  bool has_slice = false;
  std::vector<std::vector<uint8_t>> side_data;  ///< Our last few payloads, in stream order.
  std::optional<PictureTag> tag;                ///< Only if it was written for these slices.
  /// A decoder can start here: a keyframe, an intra picture, a recovery point or new headers.
  bool entry = false;
  bool intra = false;                  ///< It refers to no other picture.
  bool has_frame_packing = false;      ///< The standard's word that it is stereo.
  bool mended = false;                 ///< It refers to none of the pictures just before it.
  int frame_number = 0;                ///< Only in a stream that may be mended.
  uint32_t digest = 0;                 ///< `slice_digest`, where there is a tag or a note.
  std::vector<uint8_t> depth_notes{};  ///< These two only if they were written for these slices.
  std::shared_ptr<const Attachments> attachments{};
};

/// Never throws: what cannot be read is passed over.
AccessUnitContent read_access_unit(std::span<const uint8_t> unit, const Framing& framing);

/// A checksum of the unit's slices, which no change of framing or of other NAL units alters.
uint32_t slice_digest(std::span<const uint8_t> unit, const Framing& framing);

/// For an H.264 byte stream whose parameter sets follow its SEI, as nginx's HLS has them: the unit
/// with a copy of them before the SEI, which h264parse would otherwise drop. Else empty.
std::vector<uint8_t> with_headers_first(std::span<const uint8_t> unit);

/// The unit with one SEI NAL unit before its first slice, holding `side_data` unless that is empty,
/// and `tag` if there is one. A tag replaces the encoder's delimiter and frame-packing SEI, which
/// say less in more bytes. Throws InvalidInput if there is no slice, or the length field is too
/// short. `depth_notes` and `attachments` go in NAL units of their own.
std::vector<uint8_t> write_access_unit(std::span<const uint8_t> unit, const Framing& framing,
                                       std::span<const uint8_t> side_data,
                                       std::optional<PictureTag> tag,
                                       std::span<const uint8_t> depth_notes = {},
                                       std::span<const uint8_t> attachments = {});

/// The unit with the standard's word that this picture and those after it are two views side by
/// side.
std::vector<uint8_t> with_frame_packing(std::span<const uint8_t> unit, const Framing& framing);

}  // namespace mvd
