#include "sender/chooser/patches.h"

#include <cmath>
#include <numeric>

namespace mvd {
namespace {

constexpr int kMostPatches = 192;

int mean_of(const Patch& patch) {
  return std::accumulate(patch.samples.begin(), patch.samples.end(), 0) / kPatchArea;
}

int contrast_of(const Patch& patch) {
  std::array<uint8_t, kPatchSize> flat{};
  flat.fill(mean_of(patch));
  return patch_distance(patch.samples.data(), flat.data(), kPatchSize, 0);
}

int change_of(const Patch& before, const Patch& now) {
  return patch_distance(before.samples.data(), now.samples.data(), kPatchSize, kPatchSize);
}

}  // namespace

std::vector<Patch> take_patches(std::span<const ConstPicture> views) {
  const int width = views[0].width();
  const int height = views[0].height();
  const int others = static_cast<int>(views.size()) - 1;
  std::vector<Patch> patches(std::clamp(width * height / (2 * kPatchArea), 1, kMostPatches));
  for (int k = 0; k < std::ssize(patches); ++k) {
    // Multiples of the plastic number's inverse powers never cluster.
    Patch& patch = patches[k];
    patch.view = others == 0 ? 0 : 1 + k % others;
    patch.x = static_cast<int>(std::fmod(0.5 + k * 0.7548776662, 1) * (width - kPatchSize));
    patch.y = static_cast<int>(std::fmod(0.5 + k * 0.5698402910, 1) * (height - kPatchSize));
    copy(views[patch.view][0].crop(patch.x, patch.y, kPatchSize, kPatchSize),
         Bytes{patch.samples.data(), kPatchSize, kPatchSize, kPatchSize});
  }
  return patches;
}

bool is_cut(const std::vector<Patch>& before, const std::vector<Patch>& now) {
  // After a cut, a patch is no more like its own past than like another patch's.
  int64_t own = 0;
  int64_t other = 0;
  for (size_t k = 0; k < now.size(); ++k) {
    own += change_of(before[k], now[k]);
    other += change_of(before[(k + 1) % now.size()], now[k]);
  }
  return 4 * own > 3 * other && own > 12 * kPatchArea * std::ssize(now);
}

double mean_change(const std::vector<Patch>& before, const std::vector<Patch>& now) {
  double sum = 0;
  for (size_t k = 0; k < now.size(); ++k) sum += change_of(before[k], now[k]);
  return sum / kPatchArea / static_cast<double>(now.size());
}

double still_share(const std::vector<Patch>& before, const std::vector<Patch>& now) {
  double still = 0;
  double counted = 0;
  for (size_t k = 0; k < now.size(); ++k) {
    const int contrast = contrast_of(now[k]);
    if (contrast < 5 * kPatchArea) continue;
    ++counted;
    if (3 * change_of(before[k], now[k]) < contrast) ++still;
  }
  return still / std::max(counted, 1.0);
}

}  // namespace mvd
