// Forward warping of a row.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>

namespace mvd {

/// to[lands[x]] = values[x]. Of two points that land together, the nearer has come farther, so the
/// order makes it land last.
template <class T>
void scatter(const T* values, const int16_t* lands, bool moves_right, T* to, int width) {
  static_assert(std::endian::native == std::endian::little);
  constexpr int kBlock = 8;
  const auto block = [=](int x) {
    constexpr uint64_t kEach = 0x0001000100010001;
    uint64_t early = 0;
    uint64_t late = 0;
    std::memcpy(&early, lands + x, sizeof(early));
    std::memcpy(&late, lands + x + kBlock / 2, sizeof(late));
    const int first = lands[x];
    // Most blocks lie on one surface, and move as one.
    if (first >= 0 && early == first * kEach + 0x0003000200010000 && late == early + 4 * kEach) {
      std::memcpy(to + first, values + x, kBlock * sizeof(T));
    } else if (moves_right) {
      for (int k = kBlock - 1; k >= 0; --k) to[lands[x + k]] = values[x + k];
    } else {
      for (int k = 0; k < kBlock; ++k) to[lands[x + k]] = values[x + k];
    }
  };
  const int whole = width / kBlock * kBlock;
  if (moves_right) {
    for (int x = width - 1; x >= whole; --x) to[lands[x]] = values[x];
    for (int x = whole - kBlock; x >= 0; x -= kBlock) block(x);
  } else {
    for (int x = 0; x < whole; x += kBlock) block(x);
    for (int x = whole; x < width; ++x) to[lands[x]] = values[x];
  }
}

}  // namespace mvd
