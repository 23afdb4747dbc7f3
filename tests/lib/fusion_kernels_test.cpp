#include "kernel_check.h"
#include "pixels/fusion/class_table.h"

namespace mvd::test {
namespace {

constexpr int kWidest = 200;

/// Full-range noise puts nearly every sample in one class, so some planes are gentler.
ByteBuffer texture(Random& random, int width) {
  const int reach = std::array{2, 12, 50, 128}[random.integer(0, 3)];
  return random_plane(random, width, 1, 128 - reach, 127 + reach);
}

struct Guided {
  Guided(Random& random, int width)
      : own(texture(random, width)),
        detail(texture(random, width)),
        context(random_plane(random, width, 1)) {
    const auto byte = [&](int most) { return static_cast<uint8_t>(random.integer(0, most)); };
    limits = {byte(40), {byte(127), 0}, byte(63), byte(63), random.chance(0.5F)};
    limits.misfit[1] = limits.misfit[0] + byte(128);
    limits.alone = random.chance(0.3F);
    if (limits.alone) limits.misfit = {};
  }
  GuidedRow row() const { return {own.data, detail.data, context.data, own.stride, own.width}; }

  ByteBuffer own;
  ByteBuffer detail;
  ByteBuffer context;
  WienerLimits limits{};
};

TEST(FusionKernels, Classify) {
  expect_same_as_plain<FusionKernels>(kWidest, [](auto& kernel, Random& random, int width) {
    const Guided guided(random, width);
    const ByteBuffer classes(width, 1);
    kernel.classify(guided.row(), guided.limits, classes.data);
    return samples_of(classes);
  });
}

TEST(FusionKernels, WienerTaps) {
  expect_same_as_plain<FusionKernels>(kWidest, [](auto& kernel, Random& random, int width) {
    const Guided guided(random, width);
    const ByteBuffer taps(width, kWienerTaps);
    kernel.wiener_taps(guided.row(), guided.limits, taps);
    return samples_of(taps);
  });
}

TEST(FusionKernels, Filter) {
  expect_same_as_plain<FusionKernels>(kWidest, [](auto& kernel, Random& random, int width) {
    const int count = random.chance(0.5F) ? 2 : kWienerTaps;
    const int most = random.chance(0.5F) ? 8 : 127;
    const auto weights = random_plane<int16_t>(random, kClasses * count, 2, -most, most);
    const ClassTable even = make_class_table(weights.row(0), kClasses, count);
    const ClassTable odd = make_class_table(weights.row(1), kClasses, count);
    const ByteBuffer base = random_plane(random, width, 1);
    const ByteBuffer taps = random_plane(random, width, count);
    const ByteBuffer classes = random_plane(random, width, 1, 0, kClasses - 1);
    const ByteBuffer to(width, 1);
    kernel.filter(base.data, taps, classes.data, {&even, &odd}, to.data);
    return samples_of(to);
  });
}

TEST(FusionKernels, WienerWritesExactlyItsWidth) {
  expect_same_as_plain<FusionKernels>(kWidest, [](auto& kernel, Random& random, int width) {
    const Guided guided(random, width);
    const auto weights = random_plane<int16_t>(random, kClasses * kWienerTaps, 2, -40, 40);
    for (int k = 0; k < weights.width; ++k) {
      if (!has_tap(guided.limits.taps(), k % kWienerTaps))
        weights.row(0)[k] = weights.row(1)[k] = 0;
    }
    const ClassTable even = make_class_table(weights.row(0), kClasses, kWienerTaps);
    const ClassTable odd = make_class_table(weights.row(1), kClasses, kWienerTaps);
    const ByteBuffer to = random_plane(random, width, 1);
    kernel.wiener(guided.row(), guided.limits, {&even, random.chance(0.5F) ? &even : &odd},
                  to.data);
    return samples_of(with_margin(to, 2));
  });
}

TEST(FusionKernels, Direct) {
  expect_same_as_plain<FusionKernels>(kWidest, [](auto& kernel, Random& random, int width) {
    const ByteBuffer own = texture(random, width);
    const ByteBuffer to(width, 2);
    kernel.direct(own.data, own.stride, to.row(0), to.row(1), width);
    return samples_of(to);
  });
}

TEST(FusionKernels, DirectFollowsAStraightEdge) {
  const std::array<Offset, 4> gradients{{{0, 1}, {1, 1}, {1, 0}, {1, -1}}};
  for (const PaperClass expected : {kHorizontal, kRising, kVertical, kFalling}) {
    const ByteBuffer own(1, 1);
    for (int y = -4; y <= 4; ++y) {
      for (int x = -4; x <= 4; ++x) {
        own.row(y)[x] = 128 + 9 * (x * gradients[expected].dx + y * gradients[expected].dy);
      }
    }
    const ByteBuffer to(1, 2);
    kernels<FusionKernels>().direct(own.data, own.stride, to.row(0), to.row(1), 1);
    EXPECT_EQ(samples_of(to), (Samples{expected, 128}));
  }
}

TEST(FusionKernels, Difference) {
  expect_same_as_plain<FusionKernels>(kWidest, [](auto& kernel, Random& random, int width) {
    const ByteBuffer from = random_plane(random, width, 2);
    const ByteBuffer to(width, 1);
    kernel.difference(from.row(0), from.row(1), to.data, width);
    return samples_of(to);
  });
}

TEST(FusionKernels, AddProducts) {
  expect_same_as_plain<FusionKernels>(32, [](auto& kernel, Random& random, int size) {
    const int count = random.integer(1, 18);
    const auto columns = random_plane<int16_t>(random, count * 32 * size, 1, -255, 255);
    std::vector<double> sums(size_t{1} * count * count, 7);
    kernel.add_products(columns.data, count, 32 * size, sums.data());
    return Samples(sums.begin(), sums.end());
  });
}

}  // namespace
}  // namespace mvd::test
