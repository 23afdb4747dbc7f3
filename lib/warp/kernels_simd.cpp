#include "warp/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "warp/kernels_simd.cpp"
#include <hwy/foreach_target.h>

#include "image/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace mvd::HWY_NAMESPACE {
namespace {
#if HWY_TARGET == HWY_SCALAR
const WarpKernels* table() { return &plain_kernels<WarpKernels>(); }
#else

// Every cell reads from a place of its own, so wider vectors would gain nothing here.
void warp(ConstBytes from, const int32_t* shift_q4, Bytes to, int cells) {
  const hn::Full128<uint8_t> d8;
  const hn::Full128<int16_t> d16;
  const hn::Full128<uint64_t> d64;
  const hn::Full64<uint8_t> half;
  // Of two cells side by side: the first two taps of each sample, and the last two.
  alignas(16) static constexpr uint8_t kOrder[2][16] = {
      {0, 1, 1, 2, 2, 3, 3, 4, 8, 9, 9, 10, 10, 11, 11, 12},
      {2, 3, 3, 4, 4, 5, 5, 6, 10, 11, 11, 12, 12, 13, 13, 14}};
  alignas(16) static constexpr uint8_t kSpread[2][16] = {
      {0, 1, 0, 1, 0, 1, 0, 1, 8, 9, 8, 9, 8, 9, 8, 9},
      {2, 3, 2, 3, 2, 3, 2, 3, 10, 11, 10, 11, 10, 11, 10, 11}};
  const auto both = [&](auto a, auto b) HWY_ATTR {
    return hn::BitCast(d8, hn::InterleaveLower(hn::BitCast(d64, a), hn::BitCast(d64, b)));
  };
  const auto taps_at = [&](int cell) HWY_ATTR {
    uint32_t taps = 0;
    hwy::CopyBytes<4>(kCubic[shift_q4[cell] & 15].data(), &taps);
    return hn::Set(hn::Full128<uint32_t>(), taps);
  };
  for (int cell = 0; cell < cells; cell += 2) {
    const uint8_t* a = from.data + first_tap(4 * cell, shift_q4[cell], from.width);
    const uint8_t* b = from.data + first_tap(4 * cell + 4, shift_q4[cell + 1], from.width);
    const auto taps = both(taps_at(cell), taps_at(cell + 1));
    const auto early = hn::BitCast(d16, hn::TableLookupBytes(taps, hn::Load(d8, kSpread[0])));
    const auto late = hn::BitCast(d16, hn::TableLookupBytes(taps, hn::Load(d8, kSpread[1])));
    HWY_UNROLL(4)
    for (int y = 0; y < 4; ++y) {
      const auto samples =
          both(hn::LoadU(d8, a + y * from.stride), hn::LoadU(d8, b + y * from.stride));
      const auto sum = dot_pairs(hn::TableLookupBytes(samples, hn::Load(d8, kOrder[0])), early) +
                       dot_pairs(hn::TableLookupBytes(samples, hn::Load(d8, kOrder[1])), late);
      hn::StoreU(hn::DemoteTo(half, hn::ShiftRight<6>(sum + hn::Set(d16, 32))), half,
                 to.row(y) + 4 * cell);
    }
  }
}

void sum_differences(ConstBytes own, ConstBytes warped, int32_t* sums, int cells) {
  const VI16 ones = words(0x0101);
  for (int x = 0; x < 4 * cells; x += kBytes) {
    VI16 pairs = words(0);
    for (int y = 0; y < 4; ++y) {
      pairs += dot_pairs(load(warped.row(y) + x), ones) - dot_pairs(load(own.row(y) + x), ones);
    }
    store(dot_words(pairs, words(1)), sums + x / 4);
  }
}

void subtract(ConstBytes own, ConstBytes warped, const int32_t* sums, Bytes detail, int32_t* mean,
              int32_t* misfit, int cells) {
  for (int x = 0; x < 4 * cells; x += kBytes) {
    VI32 sum = ints(0);
    for (int k = -2; k <= 2; ++k) sum += load(sums + x / 4 + k);
    const VI32 level =
        hn::Clamp(hn::ShiftRight<16>(sum * ints(819) + ints(32768)), ints(-128), ints(127));
    const VI8 spread = hn::BitCast(i8, hn::And(level, ints(0xFF)) * ints(0x01010101));
    VI16 pairs = words(0);
    for (int y = 0; y < 4; ++y) {
      const VI8 difference =
          hn::SaturatedSub(centred(load(warped.row(y) + x)), centred(load(own.row(y) + x)));
      const VU8 value = biased(hn::SaturatedSub(difference, spread));
      store(value, detail.row(y) + x);
      pairs += dot_pairs(distance(value, bytes(128)), words(0x0101));
    }
    store(level, mean + x / 4);
    store(dot_words(pairs, words(1)), misfit + x / 4);
  }
}

void blend(Bytes first, ConstBytes second, const int32_t* share, int cells) {
  for (int x = 0; x < 4 * cells; x += kBytes) {
    const VI16 shares = hn::BitCast(i16, load(share + x / 4) * ints(0x00010001));
    const auto mixed = [&](VI16 a, VI16 b)
                           HWY_ATTR { return a + hn::ShiftRight<6>((b - a) * shares + words(32)); };
    for (int y = 0; y < 4; ++y) {
      const VU8 a = load(first.row(y) + x);
      const VU8 b = load(second.row(y) + x);
      store(join(mixed(even(a), even(b)), mixed(odd(a), odd(b))), first.row(y) + x);
    }
  }
}

const WarpKernels* table() {
  static constexpr WarpKernels all{warp, sum_differences, subtract, blend};
  return &all;
}

#endif
}  // namespace
}  // namespace mvd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mvd {
MVD_DISPATCH_KERNELS(WarpKernels)
}  // namespace mvd
#endif
