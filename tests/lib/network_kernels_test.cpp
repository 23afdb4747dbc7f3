#include "kernel_check.h"
#include "pixels/network/kernels.h"

namespace mvd::test {
namespace {

constexpr int kMostBlocks = 80;

struct RandomLayer {
  RandomLayer(Random& random, int width, int outputs)
      : values(random_plane(random, round_up(width, kLayerSpan), random.integer(1, 6))) {
    weights.pairs = values.height;
    for (int k = 0; k < values.height; ++k) inputs.push_back(values.row(k) + 2 * (k % 3 - 1));
    const int most = random.chance(0.5F) ? 20 : 127;
    const auto byte = [&] { return static_cast<uint8_t>(random.integer(-most - 1, most)); };
    for (int k = 0; k < outputs * weights.pairs; ++k) {
      const uint32_t first = byte();
      weights.weights.push_back((first + 256U * byte()) * 0x00010001U);
    }
    for (int k = 0; k < outputs; ++k) weights.biases.push_back(random.integer(-4000, 4000));
  }

  ByteBuffer values;
  std::vector<const uint8_t*> inputs;
  LayerWeights weights;
};

TEST(NetworkKernels, Describe) {
  expect_same_as_plain<NetworkKernels>(kMostBlocks, [](auto& kernel, Random& random, int blocks) {
    const ByteBuffer from = random_plane(random, 2 * blocks, 3);
    const ByteBuffer to(2 * blocks, kInputPairs - 1);
    kernel.describe({from.row(0), from.row(1), from.row(2), from.stride, from.width},
                    random.integer(8, 255), to);
    return samples_of(to);
  });
}

TEST(NetworkKernels, Layer) {
  expect_same_as_plain<NetworkKernels>(kMostBlocks, [](auto& kernel, Random& random, int blocks) {
    const RandomLayer layer(random, 2 * blocks, 8);
    const ByteBuffer room(layer.values.width, 4);
    kernel.layer(layer.inputs.data(), layer.weights, room.crop(0, 0, 2 * blocks, 4));
    return samples_of(room.crop(0, 0, 2 * blocks, 4));
  });
}

TEST(NetworkKernels, Correct) {
  expect_same_as_plain<NetworkKernels>(
      2 * kMostBlocks, [](auto& kernel, Random& random, int width) {
        const RandomLayer layer(random, width, 4);
        const ByteBuffer own = random_plane(random, width, 2);
        const ByteBuffer to(width, 2);
        kernel.correct(layer.inputs.data(), layer.weights, random.integer(128, 4096), own, to);
        return samples_of(to);
      });
}

}  // namespace
}  // namespace mvd::test
