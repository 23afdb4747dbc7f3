// The forms that H.264 takes in MP4, Matroska and FLV.
#pragma once

#include "codec/nal.h"

namespace mvd {

/// The decoder configuration record of ISO/IEC 14496-15, for lengths of 4 bytes, from the parameter
/// sets in a byte-stream keyframe of 8-bit 4:2:0. Its bytes 1 to 3 are the profile, its constraints
/// and the level. Throws InvalidInput if it has none.
std::vector<uint8_t> avc_record(std::span<const uint8_t> keyframe);

/// A byte-stream unit with lengths of 4 bytes in place of its start codes.
std::vector<uint8_t> with_lengths(std::span<const uint8_t> unit);

}  // namespace mvd
