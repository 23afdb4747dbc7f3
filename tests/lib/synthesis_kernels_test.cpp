#include "kernel_check.h"
#include "pixels/depth/units.h"
#include "pixels/synthesis/kernels.h"

namespace mvd::test {
namespace {

constexpr int kWidest = 140;
using Words = PlaneBuffer<int16_t>;

Words random_disparity(Random& random, int width, int height, bool with_holes) {
  const int most = random.chance(0.5F) ? kMostDisparityQ4 : 28;
  Words plane = random_plane<int16_t>(random, width, height, -most, most);
  for (int k = 0; with_holes && k < width * height / 2; ++k) {
    int16_t* row = plane.row(random.integer(0, height - 1));
    row[random.integer(-1, width)] = kNothing;
  }
  return plane;
}

TEST(SynthesisKernels, LandAndThinMatchPlain) {
  expect_same_as_plain<SynthesisKernels>(
      3 * kWidest, [](const auto& kernel, Random& random, int width) {
        const Words from = random.chance(0.3F) ? random_disparity(random, width, 3, false)
                                               : random_terraces(random, width, 3, 200);
        const Words to(width, 3);
        kernel.land({from.row(0), from.row(1), from.row(2)}, random.integer(-32767, 32767),
                    to.row(0), width);
        kernel.thin(from.row(0), true, to.row(1), width / 2);
        kernel.thin(from.row(0), false, to.row(2), width / 2);
        return samples_of(to.crop(-1, 0, width + 2, 1), to.crop(0, 1, width / 2, 2));
      });
}

TEST(SynthesisKernels, ChooseMatchesPlain) {
  expect_same_as_plain<SynthesisKernels>(
      kWidest, [](const auto& kernel, Random& random, int width) {
        const Words from = random_disparity(random, width, 2, true);
        const Words to(width, 3);
        const ByteBuffer share(width, 1);
        kernel.choose({{from.row(0), from.row(1)},
                       {random.integer(-32767, 32767), random.integer(-32767, 32767)},
                       random.integer(0, kWholeShare)},
                      {to.row(0), {to.row(1), to.row(2)}, share.data}, width);
        return samples_of(to, share);
      });
}

TEST(SynthesisKernels, SampleAndBlendMatchPlain) {
  expect_same_as_plain<SynthesisKernels>(
      kWidest, [](const auto& kernel, Random& random, int width) {
        const ByteBuffer rows = random_plane(random, width, 5);
        const Words shift = random_disparity(random, width, 1, false);
        kernel.sample(rows.row(0), shift.data, rows.row(1), width);
        kernel.blend(rows.row(2), rows.row(3), rows.row(4), width);
        return samples_of(rows);
      });
}

TEST(SynthesisKernels, SoftenMatchesPlain) {
  expect_same_as_plain<SynthesisKernels>(
      kWidest, [](const auto& kernel, Random& random, int width) {
        const ByteBuffer rows = random_plane(random, width, 4);
        const Words disparity = random_disparity(random, width, 3, random.chance(0.3F));
        kernel.soften({rows.row(0), rows.row(1), rows.row(2)},
                      {disparity.row(0), disparity.row(1), disparity.row(2)}, rows.row(3), width);
        return samples_of(rows);
      });
}

}  // namespace
}  // namespace mvd::test
