#include "pixels/disparity/vertical_offset.h"

#include <climits>
#include <cstdlib>
#include <optional>

#include "pixels/disparity/kernels.h"

namespace mvd {
namespace {

constexpr int kPatchesAcross = 10;
constexpr int kPatchesDown = 8;
constexpr int kReach = kMostVerticalOffset + 1;
constexpr int kFewestVotes = 5;

using Patch = std::array<uint8_t, size_t{kPatch} * kPatch>;

int sum_of(ConstBytes patch) {
  int sum = 0;
  for (int y = 0; y < kPatch; ++y) {
    for (int x = 0; x < kPatch; ++x) sum += patch.row(y)[x];
  }
  return sum;
}

/// The offset of one patch in sixteenths of a pixel, if it has a clear best row.
std::optional<int> vote(ConstBytes own, ConstBytes around, int slack) {
  const int step = slack > 8 ? 2 : 1;
  const int brighter = (sum_of(around) - sum_of(own)) / (kPatch * kPatch);
  Patch patch;
  for (int y = 0; y < kPatch; ++y) {
    for (int x = 0; x < kPatch; ++x) patch[y * kPatch + x] = clamp_u8(own.row(y)[x] + brighter);
  }
  const auto difference = kernels<DisparityKernels>().patch_difference;
  std::array<int, 2 * kReach + 1> costs{};
  for (int dy = -kReach; dy <= kReach; ++dy) {
    int least = INT_MAX;
    for (int dx = -slack; dx <= slack; dx += step) {
      least = std::min(least, difference(patch.data(), around.row(dy) + dx, around.stride));
    }
    costs[dy + kReach] = least;
  }
  const int best = static_cast<int>(std::min_element(costs.begin(), costs.end()) - costs.begin());
  if (best == 0 || best == 2 * kReach) return std::nullopt;
  const int above = costs[best - 1] - costs[best];
  const int below = costs[best + 1] - costs[best];
  const int steeper = std::max(above, below);
  if (steeper * 8 < costs[best] + kPatch * kPatch) return std::nullopt;
  return (best - kReach) * 16 + (above - below) * 8 / steeper;
}

}  // namespace

int vertical_offset_q2(ConstBytes left, ConstBytes right, const Matches& rough, int level) {
  const int slack = std::clamp((1 << level) / 2, 2, 16);
  std::vector<int> votes;
  for (int k = 0; k < kPatchesAcross * kPatchesDown; ++k) {
    const int x = (left.width - kPatch) * (2 * (k % kPatchesAcross) + 1) / (2 * kPatchesAcross);
    const int y = (left.height - kPatch) * (2 * (k / kPatchesAcross) + 1) / (2 * kPatchesDown);
    const int rough_x = (x + kPatch / 2) >> level;
    const int rough_y = (y + kPatch / 2) >> level;
    const int there = x - ((rough.disparity_q4.clamped(rough_x, rough_y) * (1 << level) + 8) >> 4);
    if (rough.occluded.clamped(rough_x, rough_y) != 0 || there < slack ||
        there + kPatch + slack > right.width) {
      continue;
    }
    const auto offset =
        vote(left.crop(x, y, kPatch, kPatch), right.crop(there, y, kPatch, kPatch), slack);
    if (offset) votes.push_back(*offset);
  }
  if (votes.size() < kFewestVotes) return 0;
  const auto middle = votes.begin() + std::ssize(votes) / 2;
  std::nth_element(votes.begin(), middle, votes.end());
  const int offset_q2 = (std::abs(*middle) + 1) / 4;
  return std::min(offset_q2, 4 * kMostVerticalOffset) * (*middle < 0 ? -1 : 1);
}

}  // namespace mvd
