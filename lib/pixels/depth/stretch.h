// Resizing by the nearest sample, which makes no value between two surfaces.
#pragma once

#include <algorithm>
#include <cstdint>

namespace mvd {

/// Of `from_count` samples, the one that covers the middle of sample `index` of `count`.
constexpr int nearest(int index, int count, int from_count) {
  return (2 * index + 1) * from_count / (2 * count);
}

template <class T>
void stretch_row(const T* from, int from_width, T* to, int width) {
  if (width == from_width) {
    std::copy_n(from, width, to);
  } else if (width == 2 * from_width) {
    for (int x = 0; x < from_width; ++x) to[2 * x] = to[2 * x + 1] = from[x];
  } else {
    const int64_t step_q32 = (int64_t{from_width} << 32) / width;
    for (int x = 0; x < width; ++x) to[x] = from[(x * step_q32 + step_q32 / 2) >> 32];
  }
}

}  // namespace mvd
