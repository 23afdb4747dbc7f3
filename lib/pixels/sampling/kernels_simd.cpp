#include "pixels/sampling/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "pixels/sampling/kernels_simd.cpp"
#include <hwy/foreach_target.h>

#include "image/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace mvd::HWY_NAMESPACE {
namespace {
#if HWY_TARGET == HWY_SCALAR
const ScalerKernels* table() { return &plain_kernels<ScalerKernels>(); }
#else

/// A block of 16 bytes from each of the places that are `step` apart.
template <class D>
HWY_INLINE hn::Vec<D> load_blocks(D d, const uint8_t* from, int step) {
  if constexpr (hn::MaxLanes(D()) == 16) {
    return hn::LoadU(d, from);
  } else {
    const hn::Half<D> half;
    return hn::Combine(d, load_blocks(half, from + hn::MaxLanes(half) / 16 * step, step),
                       load_blocks(half, from, step));
  }
}

template <class D>
HWY_INLINE void store_blocks(hn::Vec<D> value, D d, int16_t* to, int step) {
  if constexpr (hn::MaxLanes(D()) == 8) {
    hn::StoreU(value, d, to);
  } else {
    const hn::Half<D> half;
    store_blocks(hn::LowerHalf(half, value), half, to, step);
    store_blocks(hn::UpperHalf(half, value), half, to + hn::MaxLanes(half) / 8 * step, step);
  }
}

/// `kPairs` is the filter's, or 0 for any number.
template <int kPairs>
void filter_groups(const uint8_t* from, const GroupFilter& filter, int16_t* to, int width) {
  constexpr int kGroups = kBytes / 16;
  const int pairs = kPairs > 0 ? kPairs : filter.taps / 2;
  const int from_step = filter.from_step;
  const int to_step = filter.to_step;
  const VU8 places = hn::LoadDup128(u8, filter.places.data());
  const VI16 bias = hn::LoadDup128(i16, filter.bias.data());
  VU8 magnitudes[kMostScalerTaps / 2];
  VU8 flips[kMostScalerTaps / 2];
  for (int k = 0; k < pairs; ++k) {
    magnitudes[k] = hn::LoadDup128(u8, filter.magnitudes[k].data());
    flips[k] = hn::LoadDup128(u8, filter.flips[k].data());
  }
  for (int x = 0; x < width; x += kGroups * to_step, from += kGroups * from_step) {
    VI16 sum = bias;
    HWY_UNROLL(6)
    for (int k = 0; k < pairs; ++k) {
      const VU8 samples = pick_bytes(load_blocks(u8, from + 2 * k, from_step), places);
      sum = add_pairs(sum, magnitudes[k], hn::BitCast(i16, hn::Xor(samples, flips[k])));
    }
    if (to_step == GroupFilter::kResults) {
      store(sum, to + x);
    } else {
      store_blocks(sum, i16, to + x, to_step);
    }
  }
}

void across(const uint8_t* from, const GroupFilter& filter, int16_t* to, int width) {
  const auto run = filter.taps == 2    ? filter_groups<1>
                   : filter.taps == 6  ? filter_groups<3>
                   : filter.taps == 8  ? filter_groups<4>
                   : filter.taps == 12 ? filter_groups<6>
                                       : filter_groups<0>;
  run(from, filter, to, width);
}

template <int kCount>
bool sum_rows(const int16_t* const* given_rows, const int16_t* given_weights, int given_count,
              uint8_t* to, uint8_t* fractions, int width) {
  const int count = kCount > 0 ? kCount : given_count;
  const int16_t* rows[kMostScalerTaps];
  VI16 weights[kMostScalerTaps];
  for (int k = 0; k < count; ++k) {
    rows[k] = given_rows[k];
    weights[k] = words(128 * given_weights[k]);
  }
  const auto sums = [&](int x) HWY_ATTR {
    VI16 sum = words(32 + 128 * 64);
    HWY_UNROLL(12)
    for (int k = 0; k < count; ++k) sum += hn::MulFixedPoint15(load(rows[k] + x), weights[k]);
    return sum;
  };
  const auto in_order = [](VI16 first, VI16 second) HWY_ATTR {
    // Packing within blocks leaves eight samples of each vector in turn.
    const hn::Repartition<uint64_t, decltype(u8)> u64;
    const auto packed = hn::BitCast(u64, pack_blocks(first, second));
    return hn::BitCast(u8, hn::ConcatLowerLower(u64, hn::ConcatOdd(u64, packed, packed),
                                                hn::ConcatEven(u64, packed, packed)));
  };
  return cover(width, kBytes, [&](int x) HWY_ATTR {
    const VI16 first = sums(x);
    const VI16 second = sums(x + kBytes / 2);
    store(in_order(hn::ShiftRight<6>(first), hn::ShiftRight<6>(second)), to + x);
    if (fractions == nullptr) return;
    const VU8 rest = in_order(hn::And(first, words(63)), hn::And(second, words(63)));
    store(hn::BitCast(u8, hn::ShiftLeft<2>(hn::BitCast(i16, rest))), fractions + x);
  });
}

void down(const int16_t* const* rows, const int16_t* weights, int count, uint8_t* to,
          uint8_t* fractions, int width) {
  const auto run = count == 2    ? sum_rows<2>
                   : count == 6  ? sum_rows<6>
                   : count == 8  ? sum_rows<8>
                   : count == 12 ? sum_rows<12>
                                 : sum_rows<0>;
  if (!run(rows, weights, count, to, fractions, width))
    plain_kernels<ScalerKernels>().down(rows, weights, count, to, fractions, width);
}

void polish_row(const PolishRow& given, const Polish& polish, uint8_t* to) {
  const PolishRow row = given;
  const int near = polish.distances[0];
  const int far = polish.distances[1];
  VI16 weights[4];
  int bias = kPolishConstant * polish.weights.back();
  for (int k = 0; k < 4; ++k) {
    weights[k] = words((polish.weights[2 * k] & 0xFF) + 256 * polish.weights[2 * k + 1]);
    bias += (RowSums::kCentre - 128) * (polish.weights[2 * k] + polish.weights[2 * k + 1]);
  }
  const VI16 start = words(bias);
  const VU8 narrow = bytes(polish.clip);
  const VU8 wide = bytes(kWidePolishClip);
  const bool is_done = cover(row.width, kBytes, [&](int x) HWY_ATTR {
    const VU8 own = load(row.own + x);
    const VU8 offset = bytes(128) - own - own;
    const VU8 limits[4]{hn::SaturatedSub(own, narrow), hn::SaturatedAdd(own, narrow),
                        hn::SaturatedSub(own, wide), hn::SaturatedAdd(own, wide)};
    RowSums sums(start);
    const auto add_pair = [&](int k, const uint8_t* one, const uint8_t* other) HWY_ATTR {
      const VU8 a = load(one + x);
      const VU8 b = load(other + x);
      const VU8 small =
          offset + hn::Clamp(a, limits[0], limits[1]) + hn::Clamp(b, limits[0], limits[1]);
      const VU8 large =
          offset + hn::Clamp(a, limits[2], limits[3]) + hn::Clamp(b, limits[2], limits[3]);
      sums.add(small, large, weights[k]);
    };
    add_pair(0, row.own - near, row.own + near);
    add_pair(1, row.above[0], row.below[0]);
    add_pair(2, row.own - far, row.own + far);
    add_pair(3, row.above[1], row.below[1]);
    const VU8 fractions = load(row.fractions + x);
    const auto result = [](VU8 exact, VI16 sum) HWY_ATTR {
      const VI16 halved = hn::BitCast(i16, hn::ShiftRight<1>(hn::BitCast(u16, exact)));
      return hn::ShiftRight<7>(hn::SaturatedAdd(halved, sum));
    };
    store(pack_blocks(result(hn::InterleaveLower(u8, fractions, own), sums.lower),
                      result(hn::InterleaveUpper(u8, fractions, own), sums.upper)),
          to + x);
  });
  if (!is_done) plain_kernels<ScalerKernels>().polish(row, polish, to);
}

const ScalerKernels* table() {
  static constexpr ScalerKernels all{across, down, polish_row};
  return &all;
}

#endif
}  // namespace
}  // namespace mvd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mvd {
MVD_DISPATCH_KERNELS(ScalerKernels)
}  // namespace mvd
#endif
