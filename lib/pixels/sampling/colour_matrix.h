// What the codes of Y, Cb and Cr stand for.
#pragma once

#include <cmath>
#include <optional>

#include "pixels/sampling/format.h"

namespace mvd {

constexpr int kColourShift = 14;

struct LumaShares {
  double red;
  double blue;
  bool operator==(const LumaShares&) const = default;
};

constexpr LumaShares kRec709Shares{0.2126, 0.0722};

/// Empty for a matrix that is not known.
inline std::optional<LumaShares> shares_of(const Colour& colour) {
  switch (colour.matrix) {
    case 1:
      return kRec709Shares;
    case 4:
      return LumaShares{0.30, 0.11};
    case 5:
    case 6:
      return LumaShares{0.299, 0.114};
    case 7:
      return LumaShares{0.212, 0.087};
    case 9:
      return LumaShares{0.2627, 0.0593};
    default:
      return std::nullopt;
  }
}

inline double span(const Colour& colour, int plane) {
  return colour.full_range ? 255 : plane == 0 ? 219 : 224;
}

inline int black(const Colour& colour) { return colour.full_range ? 0 : 16; }

inline int fixed(double value) {
  return static_cast<int>(std::lround(value * (1 << kColourShift)));
}

}  // namespace mvd
