// The payload of our SEI message. docs/stream-format.md defines it.
#pragma once

#include <optional>
#include <span>

#include "pixels/fusion/weights.h"
#include "pixels/sampling/format.h"

namespace mvd {

constexpr int kFormatVersion = 4;  ///< The newest.
constexpr size_t kMostSideDataBytes = 49152;

struct SideData {
  std::optional<StreamFormat> format;  ///< On keyframes.
  uint8_t format_tag = 0;              ///< `tag_of` the format that the weights are for.
  uint8_t serial = 0;                  ///< Counts messages, so that a late one can be told.
  Weights weights;

  bool operator==(const SideData&) const = default;
};

/// The lowest that can say it.
int version_of(const SideData& data);
uint8_t tag_of(const StreamFormat& format);

std::vector<uint8_t> write_side_data(const SideData& data);

/// Throws InvalidInput for bytes that are damaged or past a limit, and Unsupported for a later
/// version of the format. A format that is returned has been validated.
SideData read_side_data(std::span<const uint8_t> payload);

}  // namespace mvd
