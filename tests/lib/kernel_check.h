// Compares a kernel with its plain version on every Highway target that this machine has.
#pragma once

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include "image/dispatch.h"
#include "planes.h"

namespace mvd::test {

/// Makes dispatch choose one target for as long as it lives.
class ForcedTarget {
 public:
  explicit ForcedTarget(int64_t target) { hwy::SetSupportedTargetsForTest(target); }
  ForcedTarget(const ForcedTarget&) = delete;
  ForcedTarget& operator=(const ForcedTarget&) = delete;
  ~ForcedTarget() { hwy::SetSupportedTargetsForTest(0); }
};

/// `trial(kernels, random, size)` makes legal input from `random`, runs a kernel, and returns all
/// that it wrote as Samples. It is called for every size from 1 to `largest`.
template <class Family, class Trial>
void expect_same_as_plain(int largest, const Trial& trial) {
  const std::vector<int64_t> targets = hwy::SupportedAndGeneratedTargets();
  for (int size = 1; size <= largest; ++size) {
    Random plain_random(size);
    const Samples expected = trial(plain_kernels<Family>(), plain_random, size);
    ASSERT_FALSE(expected.empty());
    for (const int64_t target : targets) {
      const ForcedTarget forced(target);
      Random random(size);
      const Samples found = trial(vector_kernels<Family>(), random, size);
      ASSERT_EQ(found.size(), expected.size());
      const auto [wrong, right] = std::mismatch(found.begin(), found.end(), expected.begin());
      ASSERT_TRUE(wrong == found.end())
          << hwy::TargetName(target) << ", size " << size << ": result " << wrong - found.begin()
          << " is " << *wrong << ", not " << *right;
    }
  }
}

/// Disparities up to `most` that stay level for runs of columns, as surfaces do.
inline PlaneBuffer<int16_t> random_terraces(Random& random, int width, int height, int most) {
  PlaneBuffer<int16_t> plane(width, height);
  for (int x = 0; x < width;) {
    const int run = std::min(random.integer(1, 70), width - x);
    fill<int16_t>(plane.crop(x, 0, run, height), random.integer(0, most));
    // Noise makes two moves take turns.
    if (random.chance(0.3F)) {
      for (int k = x; k < x + run; k += random.integer(1, 4))
        fill<int16_t>(plane.crop(k, 0, 1, height), std::max(plane.data[x + run - 1] - 16, 0));
    }
    x += run;
  }
  return plane;
}

}  // namespace mvd::test
