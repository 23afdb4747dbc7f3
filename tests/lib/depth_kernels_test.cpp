#include <limits>
#include <utility>

#include "kernel_check.h"
#include "pixels/depth/kernels.h"
#include "pixels/depth/units.h"

namespace mvd::test {
namespace {

constexpr int kWidest = 140;

/// Unknowns, and either the whole range or one so narrow that tolerances decide.
CodeBuffer random_codes(Random& random, int width, int height) {
  return random_plane<uint16_t>(random, width, height, 0, random.chance(0.5F) ? 65535 : 3000);
}

TEST(DepthKernels, RescaleMatchesPlain) {
  expect_same_as_plain<DepthKernels>(kWidest, [](const auto& kernel, Random& random, int width) {
    const CodeBuffer from = random_codes(random, width, 1);
    const PlaneBuffer<int16_t> to(width, 1);
    const float usual = static_cast<float>(random.integer(0, 999)) / 777;
    const float slope = random.chance(0.1F) ? std::numeric_limits<float>::infinity() : usual;
    const float offset = static_cast<float>(random.integer(-999, 999)) / 4;
    kernel.rescale(from.data, slope, offset, kMostDisparityQ4, to.data, width);
    return samples_of(to.crop(0, 0, width + 1, 1));
  });
}

TEST(DepthKernels, ProjectMatchesPlain) {
  expect_same_as_plain<DepthKernels>(
      3 * kWidest, [](const auto& kernel, Random& random, int width) {
        const CodeBuffer from = random_codes(random, width, 1);
        const PlaneBuffer<int16_t> disparity =
            random_terraces(random, width, 1, random.chance(0.9F) ? 200 : kMostDisparityQ4);
        const CodeBuffer seen(width, 2);
        kernel.project(from.data, disparity.data, true, seen.row(0), width);
        kernel.project(from.data, disparity.data, false, seen.row(1), width);
        return samples_of(seen);
      });
}

TEST(DepthKernels, AHoleIsFoundInTheRowAndNotBesideIt) {
  expect_same_as_plain<DepthKernels>(kWidest, [](const auto& kernel, Random& random, int width) {
    const CodeBuffer row(width, 1);
    fill<uint16_t>(row, random.integer(1, 65535));
    Samples found;
    for (int x = -1; x <= width; ++x) {
      const uint16_t before = std::exchange(row.data[x], 0);
      found.push_back(kernel.has_hole(row.data, width) ? 1 : 0);
      EXPECT_EQ(found.back() != 0, x >= 0 && x < width);
      row.data[x] = before;
    }
    return found;
  });
}

TEST(DepthKernels, SmoothMatchesPlain) {
  expect_same_as_plain<DepthKernels>(kWidest, [](const auto& kernel, Random& random, int width) {
    const CodeBuffer from = random_codes(random, width, 1);
    const CodeBuffer to(width, 1);
    const ByteBuffer doubt(width, 1);
    const int tolerance = random.integer(0, 4000);
    kernel.smooth(from.data, from.stride, tolerance, 2 * tolerance, random.integer(0, 500), to.data,
                  doubt.data, width);
    kernel.sharpen(from.data, from.stride, tolerance / 4, doubt.data, to.data, width);
    return samples_of(to, doubt);
  });
}

TEST(DepthKernels, BetweenAndReconcileMatchPlain) {
  expect_same_as_plain<DepthKernels>(kWidest, [](const auto& kernel, Random& random, int width) {
    const CodeBuffer rows = random_codes(random, width, 4);
    const ByteBuffer doubt(width, 1);
    const int tolerance = random.integer(0, 4000);
    kernel.between(rows.row(0), rows.row(1), rows.row(2), tolerance, rows.row(3), doubt.data,
                   width);
    kernel.reconcile(rows.row(0), rows.row(1), tolerance, width);
    return samples_of(rows, doubt);
  });
}

TEST(DepthKernels, GuidedMedianMatchesPlain) {
  expect_same_as_plain<DepthKernels>(kWidest, [](const auto& kernel, Random& random, int width) {
    const int most = random.chance(0.7F) ? kMostDisparityQ4 : random.integer(0, 2);
    const auto from = random_plane<int16_t>(random, width, 1, -most, most);
    const ByteBuffer colour = random_plane(random, width, 3, 0, random.chance(0.7F) ? 6 : 255);
    const PlaneBuffer<int16_t> to(width, 1);
    kernel.guided_median(from.data, from.stride,
                         {{colour.row(0), colour.row(1), colour.row(2)}, colour.stride},
                         random.integer(1, 8), to.data, width);
    return samples_of(to);
  });
}

}  // namespace
}  // namespace mvd::test
