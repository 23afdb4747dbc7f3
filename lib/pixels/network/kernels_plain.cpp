#include "pixels/network/kernels.h"

namespace mvd {
namespace {

void describe(const BlockRow& row, int gain, Bytes to) {
  const int limit = quarters_limit(gain);
  const auto scaled = [&](int quarters) {
    return static_cast<uint8_t>(128 + ((std::clamp(quarters, -limit, limit) * gain + 32) >> 6));
  };
  for (int x = 0; x < row.width; ++x) {
    const uint8_t* block = row.own + (x & ~1);
    const int sum = block[0] + block[1] + block[row.stride] + block[row.stride + 1];
    int k = 0;
    for (const PairAt at : kOwnWindow) {
      to.row(k++)[x] = scaled(4 * row.own[at.dy * row.stride + at.dx + x] - sum);
    }
    for (const PairAt at : kDetailWindow) {
      to.row(k++)[x] = scaled(4 * (row.detail[at.dy * row.stride + at.dx + x] - 128));
    }
    to.row(k)[x] = scaled(x % 2 == 0 ? row.context[x] - 128 : row.context[x]);
  }
}

int16_t sum_at(const uint8_t* const* inputs, const LayerWeights& layer, int output, int x) {
  int sum = layer.biases[output];
  for (int pair = 0; pair < layer.pairs; ++pair) {
    const uint32_t both = layer.weights[(output / 4 * layer.pairs + pair) * 4 + output % 4];
    sum += std::clamp(inputs[pair][x] * static_cast<int8_t>(both) +
                          inputs[pair][x + 1] * static_cast<int8_t>(both >> 8),
                      -32768, 32767);
  }
  return static_cast<int16_t>(sum);
}

void layer(const uint8_t* const* inputs, const LayerWeights& weights, Bytes to) {
  for (int output = 0; output < 2 * to.height; ++output) {
    for (int x = 0; x < to.width; x += 2) {
      to.row(output / 2)[x + output % 2] =
          std::clamp(sum_at(inputs, weights, output, x) >> 6, 0, 127);
    }
  }
}

void correct(const uint8_t* const* inputs, const LayerWeights& weights, int scale, ConstBytes own,
             Bytes to) {
  for (int y = 0; y < 2; ++y) {
    for (int x = 0; x < to.width; ++x) {
      const int sum = sum_at(inputs, weights, 2 * y + x % 2, x & ~1);
      to.row(y)[x] = clamp_u8(own.row(y)[x] + ((sum * scale + (1 << 17)) >> 18));
    }
  }
}

}  // namespace

template <>
const NetworkKernels& plain_kernels<NetworkKernels>() {
  static constexpr NetworkKernels all{describe, layer, correct};
  return all;
}

}  // namespace mvd
