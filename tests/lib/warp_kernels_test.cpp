#include "kernel_check.h"
#include "pixels/warp/kernels.h"

namespace mvd::test {
namespace {

constexpr int kMostCells = 70;

TEST(WarpKernels, Warp) {
  expect_same_as_plain<WarpKernels>(200, [](auto& kernel, Random& random, int width) {
    const int cells = ceil_div(width, 4);
    const int reach = random.chance(0.5F) ? 40 : 32 * width;
    const ByteBuffer from = random_plane(random, width, 4);
    const auto shifts = random_plane<int32_t>(random, cells, 1, -reach, reach);
    const ByteBuffer to(width, 4);
    kernel.warp(from, random.integer(0, 40), shifts.data, to, cells);
    return samples_of(to);
  });
}

TEST(WarpKernels, AWholePixelShiftCopies) {
  Random random(1);
  const ByteBuffer from = random_plane(random, 64, 4);
  const PlaneBuffer<int32_t> shifts(16, 1);
  fill<int32_t>(shifts, 3 * 16);
  const ByteBuffer to(64, 4);
  kernels<WarpKernels>().warp(from, 0, shifts.data, to, 16);
  EXPECT_EQ(samples_of(to), samples_of(from.crop(3, 0, 64, 4)));
}

TEST(WarpKernels, SumDifferences) {
  expect_same_as_plain<WarpKernels>(kMostCells, [](auto& kernel, Random& random, int cells) {
    const ByteBuffer own = random_plane(random, 4 * cells, 4);
    const ByteBuffer warped = random_plane(random, 4 * cells, 4);
    const PlaneBuffer<int32_t> sums(cells, 1);
    kernel.sum_differences(own, warped, sums.data, cells);
    return samples_of(sums);
  });
}

TEST(WarpKernels, Subtract) {
  expect_same_as_plain<WarpKernels>(kMostCells, [](auto& kernel, Random& random, int cells) {
    const ByteBuffer own = random_plane(random, 4 * cells, 4);
    const ByteBuffer warped = random_plane(random, 4 * cells, 4);
    const auto sums = random_plane<int32_t>(random, cells, 1, -16 * 255, 16 * 255);
    const ByteBuffer detail(4 * cells, 4);
    const PlaneBuffer<int32_t> to(cells, 2);
    kernel.subtract(own, warped, sums.data, detail, to.row(0), to.row(1), cells);
    return samples_of(detail, to);
  });
}

TEST(WarpKernels, Blend) {
  expect_same_as_plain<WarpKernels>(kMostCells, [](auto& kernel, Random& random, int cells) {
    const ByteBuffer first = random_plane(random, 4 * cells, 4);
    const ByteBuffer second = random_plane(random, 4 * cells, 4);
    const auto share = random_plane<int32_t>(random, cells, 1, 0, 64);
    kernel.blend(first, second, share.data, cells);
    return samples_of(first);
  });
}

TEST(WarpKernels, MergeDividesExactlyForEveryPairOfMisfits) {
  expect_same_as_plain<WarpKernels>(256, [](auto& kernel, Random& random, int size) {
    const PlaneBuffer<int32_t> rows = random_plane<int32_t>(random, 256, 6, -48, 48);
    const int a = size - 1;
    for (int b = 0; b < 256; ++b) {
      rows.row(1)[b] = a;
      rows.row(3)[b] = b;
    }
    const CellFits first{rows.row(0), rows.row(1)};
    kernel.merge(first, {rows.row(2), rows.row(3)}, rows.row(4), 256);
    for (int b = 0; b < 256; ++b) EXPECT_EQ(rows.row(4)[b], 64 * (a * a + 4) / (a * a + b * b + 8));
    kernel.smooth_misfit(rows.row(3), rows.row(5), 256);
    const ByteBuffer context(4 * 256, 1);
    kernel.write_context(first, context.data, size);
    Samples all = samples_of(rows);
    for (const int value : samples_of(context)) all.push_back(value);
    return all;
  });
}

}  // namespace
}  // namespace mvd::test
