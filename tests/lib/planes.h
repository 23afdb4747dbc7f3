// Seeded test planes, and ways to compare them.
#pragma once

#include <vector>

#include "image/buffer.h"
#include "scene/random.h"

namespace mvd::test {

/// Values from `least` to `most` in all that can be addressed, padding and border included. Half of
/// the planes hold mostly the two extremes, which is where vector arithmetic overflows.
template <class T = uint8_t>
PlaneBuffer<T> random_plane(Random& random, int width, int height, int least = 0, int most = 255) {
  PlaneBuffer<T> plane(width, height);
  const float extremes = random.chance(0.5F) ? 0.8F : 0;
  for (int y = -kBorder; y < height + kBorder; ++y) {
    for (int x = -kVectorSpan; x < round_up(width, kVectorSpan) + kVectorSpan; ++x) {
      const int extreme = random.chance(0.5F) ? least : most;
      plane.row(y)[x] =
          static_cast<T>(random.chance(extremes) ? extreme : random.integer(least, most));
    }
  }
  return plane;
}

using Samples = std::vector<int>;

/// The samples of the planes, row after row.
template <class... T>
Samples samples_of(const Plane<T>&... planes) {
  Samples all;
  const auto add = [&](const auto& plane) {
    for (int y = 0; y < plane.height; ++y) {
      all.insert(all.end(), plane.row(y), plane.row(y) + plane.width);
    }
  };
  (add(planes), ...);
  return all;
}

/// The plane and `margin` samples on every side.
template <class T>
Plane<T> with_margin(const Plane<T>& plane, int margin) {
  return plane.crop(-margin, -margin, plane.width + 2 * margin, plane.height + 2 * margin);
}

}  // namespace mvd::test
