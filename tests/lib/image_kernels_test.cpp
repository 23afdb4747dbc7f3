#include <set>

#include "image/kernels.h"
#include "kernel_check.h"

namespace mvd::test {
namespace {

constexpr int kWidest = 200;

/// Weights that meet the contract of `weighted_sum`, up to its limits.
std::vector<int> random_weights(Random& random) {
  std::vector<int> weights(random.integer(2, 13));
  weights[0] = weights[1] = 64;
  for (int move = 0; move < 40; ++move) {
    std::vector<int> next = weights;
    const int amount = random.integer(1, 40);
    next[random.next() % next.size()] += amount;
    next[random.next() % next.size()] -= amount;
    int magnitude = 0;
    for (const int weight : next) magnitude += weight > 127 ? 256 : std::abs(weight);
    if (magnitude < 256) weights = next;
  }
  return weights;
}

TEST(Dispatch, EachTargetHasItsOwnTable) {
  const std::vector<int64_t> targets = hwy::SupportedAndGeneratedTargets();
  std::set<const ImageKernels*> tables;
  for (const int64_t target : targets) {
    const ForcedTarget forced(target);
    tables.insert(&vector_kernels<ImageKernels>());
  }
  EXPECT_EQ(tables.size(), targets.size());
}

// These kernels write nothing beyond their width, so the margins are compared too.

TEST(ImageKernels, WeightedSum) {
  expect_same_as_plain<ImageKernels>(kWidest, [](auto& kernel, Random& random, int width) {
    const std::vector<int> weights = random_weights(random);
    const int count = static_cast<int>(weights.size());
    const ByteBuffer from = random_plane(random, width, count);
    const ByteBuffer to = random_plane(random, width, 1);
    std::vector<const uint8_t*> rows(count);
    for (int k = 0; k < count; ++k) rows[k] = from.row(k) + random.integer(-5, 5);
    kernel.weighted_sum(rows.data(), weights.data(), count, to.data, width);
    return samples_of(with_margin(to, kBorder));
  });
}

TEST(ImageKernels, TakeEven) {
  expect_same_as_plain<ImageKernels>(kWidest, [](auto& kernel, Random& random, int width) {
    const ByteBuffer from = random_plane(random, 2 * width, 1);
    const ByteBuffer to = random_plane(random, width, 1);
    kernel.take_even(from.data, to.data, width);
    return samples_of(with_margin(to, kBorder));
  });
}

TEST(ImageKernels, Interleave) {
  expect_same_as_plain<ImageKernels>(kWidest, [](auto& kernel, Random& random, int pairs) {
    const ByteBuffer from = random_plane(random, pairs, 2);
    const ByteBuffer to = random_plane(random, 2 * pairs, 1);
    kernel.interleave(from.row(0), from.row(1), to.data, pairs);
    return samples_of(with_margin(to, kBorder));
  });
}

TEST(ImageKernels, Halve) {
  expect_same_as_plain<ImageKernels>(kWidest, [](auto& kernel, Random& random, int width) {
    const ByteBuffer from = random_plane(random, 2 * width, 2);
    const ByteBuffer to = random_plane(random, width, 1);
    kernel.halve(from.row(0), from.row(1), to.data, width);
    return samples_of(with_margin(to, kBorder));
  });
}

TEST(ImageKernels, SquaredError) {
  expect_same_as_plain<ImageKernels>(kWidest, [](auto& kernel, Random& random, int width) {
    const ByteBuffer rows = random_plane(random, width, 2);
    return Samples{kernel.squared_error(rows.row(0), rows.row(1), width)};
  });
}

TEST(ImageKernels, SquaredErrorHoldsTheLongestRow) {
  const std::vector<uint8_t> black(16384, 0);
  const std::vector<uint8_t> white(16384, 255);
  EXPECT_EQ(kernels<ImageKernels>().squared_error(black.data(), white.data(), 16384),
            16384 * 255 * 255);
}

}  // namespace
}  // namespace mvd::test
