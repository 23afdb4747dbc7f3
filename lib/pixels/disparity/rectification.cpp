#include "pixels/disparity/rectification.h"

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
/// The median residue is up to 0.73 for real pairs, and from 0.91 for the halves of one view.
constexpr double kUnrelatedResidue = 0.85;

struct PatchMatch {
  double residue;  ///< What the best match leaves of the patch's contrast.
  std::optional<double> offset;
};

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

/// Empty for a flat patch.
std::optional<PatchMatch> match_patch(ConstBytes left, ConstBytes right, int x, int y) {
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
  const double residue = 1.0 * best[k] / contrast;
  if (k == 0 || k == 2 * kReach || residue > 0.6) return PatchMatch{residue, std::nullopt};
  const double slope = std::max(std::max(best[k - 1], best[k + 1]) - best[k], 1);
  return PatchMatch{residue,
                    static_cast<double>(k - kReach) + (best[k - 1] - best[k + 1]) / (2 * slope)};
}

std::optional<double> median_of(std::vector<double> values) {
  if (values.size() < kFewestMatches) return std::nullopt;
  std::sort(values.begin(), values.end());
  return values[values.size() / 2];
}

}  // namespace

Likeness likeness_of(ConstBytes left, ConstBytes right) {
  int level = 0;
  while ((left.width >> level) > kWidest) ++level;
  const int across = (left.width >> level) - kPatchSize;
  const int down = (left.height >> level) - kPatchSize - 2 * kReach;
  if (across < 2 * kPatchSize || down < 2 * kPatchSize) return {};
  const ByteBuffer ours = gradients(left, level);
  const ByteBuffer theirs = gradients(right, level);
  std::vector<double> offsets;
  std::vector<double> residues;
  for (int k = 0; k < kGrid * kGrid; ++k) {
    const auto match = match_patch(ours, theirs, across * (k % kGrid + 1) / kGrid,
                                   kReach + down * (k / kGrid) / (kGrid - 1));
    if (!match) continue;
    residues.push_back(match->residue);
    if (match->offset) offsets.push_back(std::abs(*match->offset) * (1 << level));
  }
  return {median_of(offsets), median_of(residues) > kUnrelatedResidue};
}

}  // namespace mvd
