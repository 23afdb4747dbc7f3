// Forward warping of a row, a sample at a time. scatter-inl.h gives the same result with vectors.
#pragma once

#include <algorithm>

namespace mvd {

struct MovingPoint {
  int value;
  int move;  ///< In whole samples, to the right.
};

/// Puts the value of each `point_at(x)` where it moves to, kept within -2..width + 1. Of two points
/// that land together, the nearer has come farther, so the order makes it land last.
template <class PointAt, class Sample>
void scatter_plainly(const PointAt& point_at, bool moves_right, Sample* to, int width) {
  for (int k = 0; k < width; ++k) {
    const int x = moves_right ? width - 1 - k : k;
    const MovingPoint point = point_at(x);
    to[std::clamp(x + point.move, -2, width + 1)] = static_cast<Sample>(point.value);
  }
}

}  // namespace mvd
