#include "pixels/network/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "pixels/network/kernels_simd.cpp"
#include <hwy/foreach_target.h>

#include "image/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace mvd::HWY_NAMESPACE {
namespace {
#if HWY_TARGET == HWY_SCALAR
const NetworkKernels* table() { return &plain_kernels<NetworkKernels>(); }
#else

void describe(const BlockRow& given, int gain, Bytes to) {
  const BlockRow row = given;
  const VI16 most = words(quarters_limit(gain));
  const VI16 least = hn::Neg(most);
  const VI16 gains = words(gain);
  const auto scaled = [&](VI16 quarters) HWY_ATTR {
    return hn::ShiftRight<6>(hn::Clamp(quarters, least, most) * gains + words(128 * 64 + 32));
  };
  const auto pair = [&](const uint8_t* at, VI16 level) HWY_ATTR {
    const VU8 samples = load(at);
    return join(scaled(dot_pairs(samples, words(0x0004)) - level),
                scaled(dot_pairs(samples, words(0x0400)) - level));
  };
  for (int x = 0; x < row.width; x += kBytes) {
    const VI16 sum = sum_pairs(load(row.own + x)) + sum_pairs(load(row.own + row.stride + x));
    uint8_t* out = to.data + x;
    for (const PairAt at : kOwnWindow) {
      store(pair(row.own + at.dy * row.stride + at.dx + x, sum), out);
      out += to.stride;
    }
    for (const PairAt at : kDetailWindow) {
      store(pair(row.detail + at.dy * row.stride + at.dx + x, words(4 * 128)), out);
      out += to.stride;
    }
    const VU8 context = load(row.context + x);
    store(join(scaled(even(context) - words(128)), scaled(odd(context))), out);
  }
}

/// Four outputs of two vectors of blocks: eight sums and their operands fill sixteen registers.
struct Sums {
  HWY_INLINE Sums(const uint8_t* const* inputs, const uint32_t* weights, const int16_t* biases,
                  int pairs, int x) {
    for (int k = 0; k < 4; ++k) first[k] = second[k] = words(biases[k]);
    for (int pair = 0; pair < pairs; ++pair, weights += 4) {
      const VU8 a = load(inputs[pair] + x);
      const VU8 b = load(inputs[pair] + x + kBytes);
#if HWY_ARCH_ARM_A64
      // NEON multiplies by one lane, so the four outputs' weights are unpacked together.
      const VI16 all = hn::BitCast(i16, hn::LoadU(u32, weights));
      const VI16 low = hn::ShiftRight<8>(hn::ShiftLeft<8>(all));
      const VI16 high = hn::ShiftRight<8>(all);
      const auto add = [&](int k, VI16 for_even, VI16 for_odd) HWY_ATTR {
        first[k] += hn::SaturatedAdd(even(a) * for_even, odd(a) * for_odd);
        second[k] += hn::SaturatedAdd(even(b) * for_even, odd(b) * for_odd);
      };
      add(0, hn::Broadcast<0>(low), hn::Broadcast<0>(high));
      add(1, hn::Broadcast<2>(low), hn::Broadcast<2>(high));
      add(2, hn::Broadcast<4>(low), hn::Broadcast<4>(high));
      add(3, hn::Broadcast<6>(low), hn::Broadcast<6>(high));
#else
      HWY_UNROLL(4)
      for (int k = 0; k < 4; ++k) {
        const VI16 both = hn::BitCast(i16, hn::Set(u32, weights[k]));
        first[k] += dot_pairs(a, both);
        second[k] += dot_pairs(b, both);
      }
#endif
    }
  }

  VI16 first[4];
  VI16 second[4];
};

void layer(const uint8_t* const* inputs, const LayerWeights& given, Bytes to) {
  const uint32_t* weights = given.weights.data();
  const int16_t* biases = given.biases.data();
  const int pairs = given.pairs;
  const auto activated = [](VI16 a, VI16 b) HWY_ATTR {
    return hn::Min(join_clamped(hn::ShiftRight<6>(a), hn::ShiftRight<6>(b)), bytes(127));
  };
  for (int x = 0; x < to.width; x += 2 * kBytes) {
    for (int group = 0; 2 * group < to.height; ++group) {
      const Sums sums(inputs, weights + 4 * pairs * group, biases + 4 * group, pairs, x);
      for (int k = 0; k < 2; ++k) {
        uint8_t* out = to.row(2 * group + k) + x;
        store(activated(sums.first[2 * k], sums.first[2 * k + 1]), out);
        store(activated(sums.second[2 * k], sums.second[2 * k + 1]), out + kBytes);
      }
    }
  }
}

void correct(const uint8_t* const* inputs, const LayerWeights& given, int scale, ConstBytes own,
             Bytes to) {
  const auto change = [&](VI16 sum) HWY_ATTR {
    return hn::ShiftRight<2>(hn::MulHigh(sum, words(scale)) + words(2));
  };
  const auto write = [&](const VI16* sums, int x) HWY_ATTR {
    for (int y = 0; y < 2; ++y) {
      const VU8 start = load(own.row(y) + x);
      store(join_clamped(even(start) + change(sums[2 * y]), odd(start) + change(sums[2 * y + 1])),
            to.row(y) + x);
    }
  };
  for (int x = 0; x < to.width; x += 2 * kBytes) {
    const Sums sums(inputs, given.weights.data(), given.biases.data(), given.pairs, x);
    write(sums.first, x);
    // `own` has only the usual padding.
    if (x + kBytes < to.width) write(sums.second, x + kBytes);
  }
}

const NetworkKernels* table() {
  static constexpr NetworkKernels all{describe, layer, correct};
  return &all;
}

#endif
}  // namespace
}  // namespace mvd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mvd {
MVD_DISPATCH_KERNELS(NetworkKernels)
}  // namespace mvd
#endif
