#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>

namespace mvd {

constexpr int kPatchSize = 16;
constexpr int kPatchArea = kPatchSize * kPatchSize;

/// The sum of absolute differences.
inline int patch_distance(const uint8_t* a, const uint8_t* b, ptrdiff_t a_stride,
                          ptrdiff_t b_stride) {
  int sum = 0;
  for (int y = 0; y < kPatchSize; ++y, a += a_stride, b += b_stride) {
#pragma GCC unroll 1  // Left as a loop, it becomes one instruction.
    for (int x = 0; x < kPatchSize; ++x) sum += std::abs(a[x] - b[x]);
  }
  return sum;
}

}  // namespace mvd
