#include "disparity/rectification.h"

#include <climits>
#include <cmath>
#include <vector>

#include "image/buffer.h"
#include "image/kernels.h"
#include "image/patch.h"

namespace mvd {
namespace {

constexpr int kWidest = 480;
constexpr int kReach = 10;  // Vertically, at the reduced size.
constexpr int kGrid = 7;
constexpr size_t kFewestMatches = 8;

/// The view, halved `level` times, as vertical gradients: they ignore exposure, and a vertical
/// edge, which says nothing of the offset, has none.
ByteBuffer gradients(ConstBytes view, int level) {
  ByteBuffer small;
  for (int k = 0; k < level; ++k) {
    ByteBuffer half(view.width / 2, view.height / 2);
    for (int y = 0; y < half.height; ++y) {
      kernels<ImageKernels>().halve(view.row(2 * y), view.row(2 * y + 1), half.row(y), half.width);
    }
    small = std::move(half);
    view = small;
  }
  ByteBuffer out(view.width, view.height);
  for (int y = 0; y < view.height; ++y) {
    const uint8_t* below = view.clamped_row(y + 1);
    const uint8_t* above = view.clamped_row(y - 1);
    for (int x = 0; x < view.width; ++x) out.row(y)[x] = clamp_u8(128 + below[x] - above[x]);
  }
  return out;
}

std::optional<double> patch_offset(ConstBytes left, ConstBytes right, int x, int y) {
  std::array<uint8_t, kPatchSize> flat{};
  flat.fill(128);
  const uint8_t* patch = left.row(y) + x;
  const int contrast = patch_distance(patch, flat.data(), left.stride, 0);
  if (contrast < 3 * kPatchArea) return std::nullopt;
  std::array<int, 2 * kReach + 1> best{};
  best.fill(INT_MAX);
  const int last = std::min(x + left.width / 8, left.width - kPatchSize);
  for (int k = 0; k < std::ssize(best); ++k) {
    for (int at = std::max(x - left.width / 4, 0); at <= last; ++at) {
      best[k] = std::min(best[k], patch_distance(patch, right.row(y + k - kReach) + at, left.stride,
                                                 right.stride));
    }
  }
  const auto k = std::min_element(best.begin(), best.end()) - best.begin();
  if (k == 0 || k == 2 * kReach || 10 * best[k] > 6 * contrast) return std::nullopt;
  const double slope = std::max(std::max(best[k - 1], best[k + 1]) - best[k], 1);
  return static_cast<double>(k - kReach) + (best[k - 1] - best[k + 1]) / (2 * slope);
}

}  // namespace

std::optional<double> vertical_mismatch(ConstBytes left, ConstBytes right) {
  int level = 0;
  while ((left.width >> level) > kWidest) ++level;
  const int across = (left.width >> level) - kPatchSize;
  const int down = (left.height >> level) - kPatchSize - 2 * kReach;
  if (across < 2 * kPatchSize || down < 2 * kPatchSize) return std::nullopt;
  const ByteBuffer ours = gradients(left, level);
  const ByteBuffer theirs = gradients(right, level);
  std::vector<double> offsets;
  for (int k = 0; k < kGrid * kGrid; ++k) {
    const auto offset = patch_offset(ours, theirs, across * (k % kGrid + 1) / kGrid,
                                     kReach + down * (k / kGrid) / (kGrid - 1));
    if (offset) offsets.push_back(std::abs(*offset) * (1 << level));
  }
  if (offsets.size() < kFewestMatches) return std::nullopt;
  std::sort(offsets.begin(), offsets.end());
  return offsets[offsets.size() / 2];
}

}  // namespace mvd
