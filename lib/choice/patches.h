// Small square pieces of luma, by which the sender judges a scene.
#pragma once

#include <array>
#include <cstdlib>
#include <span>
#include <vector>

#include "image/plane.h"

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

struct Patch {
  int view;
  int x;
  int y;
  std::array<uint8_t, kPatchArea> samples;
};

/// Spread evenly over the views after the first, at places that depend on their size alone.
std::vector<Patch> take_patches(std::span<const ConstPicture> views);

/// True if the patches of two instants show different scenes.
bool is_cut(const std::vector<Patch>& before, const std::vector<Patch>& now);

/// The share of the patches that have hardly changed, of those that have contrast.
double still_share(const std::vector<Patch>& before, const std::vector<Patch>& now);

}  // namespace mvd
