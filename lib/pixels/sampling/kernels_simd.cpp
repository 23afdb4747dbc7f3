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
      sum += dot_pairs(magnitudes[k], hn::BitCast(i16, hn::Xor(samples, flips[k])));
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
              uint8_t* to, int width) {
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
    return hn::ShiftRight<6>(sum);
  };
  return cover(width, kBytes, [&](int x) HWY_ATTR {
    // Packing within blocks leaves eight samples of each vector in turn.
    const hn::Repartition<uint64_t, decltype(u8)> u64;
    const auto packed = hn::BitCast(u64, pack_blocks(sums(x), sums(x + kBytes / 2)));
    const auto ordered = hn::ConcatLowerLower(u64, hn::ConcatOdd(u64, packed, packed),
                                              hn::ConcatEven(u64, packed, packed));
    store(hn::BitCast(u8, ordered), to + x);
  });
}

void down(const int16_t* const* rows, const int16_t* weights, int count, uint8_t* to, int width) {
  const auto run = count == 6    ? sum_rows<6>
                   : count == 8  ? sum_rows<8>
                   : count == 12 ? sum_rows<12>
                                 : sum_rows<0>;
  if (!run(rows, weights, count, to, width))
    plain_kernels<ScalerKernels>().down(rows, weights, count, to, width);
}

const ScalerKernels* table() {
  static constexpr ScalerKernels all{across, down};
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
