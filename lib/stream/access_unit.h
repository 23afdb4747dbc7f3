// Our SEI messages in the access units of H.264 and H.265.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

namespace mvd {

enum class Codec : uint8_t { kH264, kH265 };

struct Framing {
  Codec codec = Codec::kH264;
  int length_size = 0;  ///< Bytes of length before each NAL unit, or 0 for start codes.
};

/// Which picture of which instant this is, under alternate packing.
struct PictureTag {
  static constexpr int kInstants = 8;

  int view = 0;
  int instant = 0;  ///< Modulo kInstants.
  bool operator==(const PictureTag&) const = default;
};

struct AccessUnitContent {
  bool keyframe = false;
  bool has_slice = false;
  std::vector<std::vector<uint8_t>> side_data;  ///< Our last few payloads, in stream order.
  std::optional<PictureTag> tag;                ///< Only if it was written for these slices.
};

/// Never throws: what cannot be read is passed over.
AccessUnitContent read_access_unit(std::span<const uint8_t> unit, const Framing& framing);

/// For an H.264 byte stream whose parameter sets follow its SEI, as nginx's HLS has them: the unit
/// with a copy of them before the SEI, which h264parse would otherwise drop. Else empty.
std::vector<uint8_t> with_headers_first(std::span<const uint8_t> unit);

/// The unit with one SEI NAL unit before its first slice, holding `side_data` unless that is empty,
/// and `tag` if there is one. A tag replaces the encoder's frame-packing SEI, which says less in
/// more bytes. Throws InvalidInput if there is no slice, or the length field is too short.
std::vector<uint8_t> write_access_unit(std::span<const uint8_t> unit, const Framing& framing,
                                       std::span<const uint8_t> side_data,
                                       std::optional<PictureTag> tag);

}  // namespace mvd
