// What goes with each map beside its tile, in version 3. docs/depth-format.md defines it.
#pragma once

#include <optional>
#include <vector>

#include "pixels/depth/units.h"

namespace mvd {

/// The codes that a tile's levels stand for.
struct DepthRange {
  static constexpr int kMostStep = 4096;

  int low = 0;
  int step = kLevel;  ///< Codes for each level.

  /// A place is a level in 256ths.
  int code_at(int place) const { return low + (place * step >> 8); }
  bool operator==(const DepthRange&) const = default;
};

struct DepthNote {
  DepthRange range{};
  int noise = 0;            ///< The coding error, in codes. At 0 the map is not cleaned.
  bool is_final = false;    ///< The receiver must not move a corrected map any further.
  int hole_sixteenths = 0;  ///< As `decode_holes` takes them.
  std::vector<uint8_t> holes{};
  /// A correction of code c is a multiple of quantum + c * growth / 65536.
  int quantum = 1;
  int growth = 0;
  std::vector<uint8_t> corrections{};
  int edge = 0;  ///< `sides` are for edges taller than this, in codes.
  std::vector<uint8_t> sides{};

  bool operator==(const DepthNote&) const = default;
};

/// By view. A map that has none is all unknown.
using DepthNotes = std::array<std::optional<DepthNote>, kMaxViews>;

}  // namespace mvd
