#include "kernel_check.h"
#include "pixels/disparity/kernels.h"

namespace mvd::test {
namespace {

TEST(DisparityKernels, PatchDifferenceMatchesPlain) {
  expect_same_as_plain<DisparityKernels>(20, [](const auto& kernel, Random& random, int /*width*/) {
    const ByteBuffer patch = random_plane(random, kPatch * kPatch, 1, 0, random.integer(0, 255));
    const ByteBuffer other = random_plane(random, kPatch, kPatch, random.integer(0, 255), 255);
    return Samples{kernel.patch_difference(patch.data, other.data, other.stride)};
  });
}

TEST(DisparityKernels, InterpolateAndMedian) {
  expect_same_as_plain<DisparityKernels>(140, [](auto& kernel, Random& random, int width) {
    const ByteBuffer from = random_plane(random, width, 3);
    const PlaneBuffer<int16_t> to(width, 4);
    for (int y = 0; y < 3; ++y) {
      kernel.interpolate({from.row(y), from.row((y + 1) % 3), from.row((y + 2) % 3)},
                         random.integer(-200, 200), to.row(y), width);
    }
    kernel.median({to.row(0), to.row(1), to.row(2)}, to.row(3), width);
    return samples_of(to);
  });
}

TEST(DisparityKernels, CrossCheck) {
  expect_same_as_plain<DisparityKernels>(kMostLevels, [](auto& kernel, Random& random, int levels) {
    const int width = random.integer(1, 200);
    const ByteBuffer all =
        random_plane(random, width + 2 * kMostLevels, 3, std::max(levels - 6, 0), levels - 1);
    const auto row = [&](int y) { return all.row(y) + kMostLevels; };
    for (int x = 0; x < all.width; ++x) {
      if (random.chance(0.3F)) all.row(0)[x] = random.integer(0, levels - 1);
      all.row(2)[x] = random.chance(0.1F) ? 255 : 0;
    }
    const ByteBuffer to(width, 1);
    kernel.cross_check({row(0), row(1), row(2), random.chance(0.5F) ? 1 : -1, levels}, to.data,
                       width);
    return samples_of(to);
  });
}

TEST(DisparityKernels, Gather) {
  expect_same_as_plain<DisparityKernels>(64, [](auto& kernel, Random& random, int reach) {
    const ByteBuffer from = random_plane(random, 200, 1);
    BytePicks picks{std::vector<BytePick>(3), reach};
    for (BytePick& pick : picks.all) {
      pick.start = random.integer(0, 130);
      for (uint8_t& place : pick.places) place = random.integer(0, reach - 1);
    }
    const ByteBuffer to(3 * BytePick::kBytes, 1);
    kernel.gather(from.data, picks, to.data);
    return samples_of(to);
  });
}

TEST(DisparityKernels, Features) {
  expect_same_as_plain<DisparityKernels>(140, [](auto& kernel, Random& random, int width) {
    const ByteBuffer from = random_plane(random, width, 1);
    const ByteBuffer to(width, kMatchFeatures);
    const int gain = random.integer(1, 127);
    kernel.features(from.data, from.stride, gain, random.integer(-128, 128),
                    {to.row(0), to.row(1), to.row(2)}, width);
    return samples_of(to);
  });
}

TEST(DisparityKernels, Aggregate) {
  expect_same_as_plain<DisparityKernels>(40, [](auto& kernel, Random& random, int size) {
    constexpr int kRows = 5;  // Enough for the paths to fill with real costs.
    const int levels = size == 40 ? kMostLevels : size;
    const int width = kVectorSpan * random.integer(1, 3);
    const int spread = random.chance(0.5F) ? 8 : 40;
    const auto features = [&] {
      return random_plane(random, width + levels, kRows + 2, 128 - spread, 128 + spread);
    };
    const ByteBuffer left = features();
    const ByteBuffer right = features();
    const ByteBuffer cap = random_plane(random, width + levels, 1, 9, 30);
    const ByteBuffer paths(width, kMatchPaths * (levels + 1));
    const ByteBuffer sums(width, kRows * levels);
    for (int y = 0; y < kRows; ++y) {
      kernel.aggregate(
          {.left = {left.row(y), left.row(y + 1), left.row(y + 2)},
           .right = {right.row(y) + levels, right.row(y + 1) + levels, right.row(y + 2) + levels},
           .cost_cap = cap.data + levels,
           .paths = {paths.row(0), paths.row(levels + 1), paths.row(2 * (levels + 1))},
           .path_stride = paths.stride,
           .sums = sums.row(y * levels),
           .sum_stride = sums.stride,
           .levels = levels,
           .width = width});
    }
    return samples_of(paths, sums);
  });
}

TEST(DisparityKernels, Pick) {
  expect_same_as_plain<DisparityKernels>(140, [](auto& kernel, Random& random, int width) {
    const int levels = width % 35 == 0 ? kMostLevels : random.integer(1, 20);
    const int most = random.chance(0.5F) ? 6 : 255;  // Small costs make ties.
    const ByteBuffer down = random_plane(random, width + levels, levels, 0, most);
    const ByteBuffer up = random_plane(random, width + levels, levels, 0, most);
    const ByteBuffer excluded(width + levels, 1);
    for (int x = 0; x < excluded.width; ++x) excluded.data[x] = random.chance(0.2F) ? 255 : 0;
    const ByteBuffer to(width, 3);
    kernel.pick(down.data, up.data, down.stride, random.integer(0, 1), excluded.data, levels,
                {to.row(0), to.row(1), to.row(2)}, width);
    return samples_of(to);
  });
}

TEST(DisparityKernels, Moments) {
  expect_same_as_plain<DisparityKernels>(70, [](auto& kernel, Random& random, int cells) {
    const ByteBuffer own = random_plane(random, 4 * cells, 4);
    const ByteBuffer warped = random_plane(random, 4 * cells, 4);
    const PlaneBuffer<int32_t> to(cells, 2);
    kernel.moments(own.data, own.stride, warped.data, warped.stride, to.row(0), to.row(1), cells);
    return samples_of(to);
  });
}

TEST(DisparityKernels, Refine) {
  expect_same_as_plain<DisparityKernels>(140, [](auto& kernel, Random& random, int cells) {
    const int heaviest = random.chance(0.5F) ? 200 : 4 * 255 * 255;
    const int strongest = std::min(heaviest * random.integer(1, 60), 128 * 255 * 255);
    const int centre = random.integer(-30000, 30000);
    const auto shift = random_plane<int32_t>(random, cells, 3, centre - 30, centre + 30);
    const auto pull = random_plane<int32_t>(random, cells, 3, -strongest, strongest);
    const auto weight = random_plane<int32_t>(random, cells, 3, 0, heaviest);
    RefineRows rows{};
    for (int y = 0; y < 3; ++y) {
      rows.shift_q4[y] = shift.row(y);
      rows.pull[y] = pull.row(y);
      rows.weight[y] = weight.row(y);
    }
    const PlaneBuffer<int32_t> to(cells, 1);
    kernel.refine(rows, to.data, cells);
    return samples_of(to);
  });
}

}  // namespace
}  // namespace mvd::test
