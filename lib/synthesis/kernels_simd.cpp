#include "synthesis/cubic.h"
#include "synthesis/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "synthesis/kernels_simd.cpp"
#include <hwy/foreach_target.h>

#include "image/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace mvd::HWY_NAMESPACE {
namespace {
#if HWY_TARGET == HWY_SCALAR
const SynthesisKernels* table() { return &plain_kernels<SynthesisKernels>(); }
#else

constexpr int kWords = kBytes / 2;
constexpr hn::Rebind<uint8_t, decltype(i16)> narrow;

HWY_INLINE VI16 widened(const uint8_t* from) { return hn::PromoteTo(i16, hn::LoadU(narrow, from)); }
HWY_INLINE void store_narrow(VI16 v, uint8_t* to) {
  hn::StoreU(hn::DemoteTo(narrow, v), narrow, to);
}
HWY_INLINE VI16 travel(VI16 disparity, int travel_q14) {
  return hn::MulFixedPoint15(disparity + disparity, words(travel_q14));
}

void aim(const std::array<const int16_t*, 3>& given, int travel_q14, int16_t* grown, int16_t* lands,
         int width) {
  const auto rows = given;
  for (int x = 0; x < width; x += kWords) {
    const VI16 own = load(rows[1] + x);
    const VI16 nearest = hn::Max(hn::Max(load(rows[0] + x), load(rows[2] + x)),
                                 hn::Max(load(rows[1] + x - 1), load(rows[1] + x + 1)));
    const VI16 disparity = hn::IfThenElse(nearest > own + words(kSameSurfaceQ4), nearest, own);
    const VI16 pixels =
        hn::ShiftRight<1>(hn::ShiftRight<3>(travel(disparity, travel_q14)) + words(1));
    store(disparity, grown + x);
    store(hn::Clamp(hn::Iota(i16, 0) + words(x) + pixels, words(-2), words(width + 1)), lands + x);
  }
}

void choose(const Landings& given_from, const Origins& given_to, int width) {
  const Landings from = given_from;
  const Origins to = given_to;
  for (int x = 0; x < width; x += kWords) {
    const auto closed = [x](const int16_t* row) HWY_ATTR {
      const VI16 own = load(row + x);
      return hn::IfThenElse(own == words(kNothing), hn::Min(load(row + x - 1), load(row + x + 1)),
                            own);
    };
    const VI16 first = closed(from.disparity_q4[0]);
    const VI16 second = closed(from.disparity_q4[1]);
    const VI16 nearer = hn::Max(first, second);
    const VI16 farther = hn::Min(first, second);
    const VI16 gap = hn::SaturatedSub(nearer, farther);
    const auto differ = gap > words(kSameSurfaceQ4);
    const auto hole = nearer == words(kNothing);
    const VI16 disparity = hn::IfThenElse(differ, nearer, farther + hn::ShiftRight<1>(gap));
    const VI16 share = hn::IfThenElse(
        differ, hn::IfThenZeroElse(first > second, words(kWholeShare)), words(from.share));
    store(disparity, to.disparity_q4 + x);
    store_narrow(hn::IfThenElse(hole, words(kHoleShare), share), to.share + x);
    for (int side = 0; side < 2; ++side) {
      store(hn::Neg(travel(hn::IfThenZeroElse(hole, disparity), from.travel_q14[side] / 2)),
            to.shift_q3[side] + x);
    }
  }
}

// Eight samples of one surface read from one run of 16 bytes. Across an edge they may not.
void sample(const uint8_t* from, const int16_t* shift_q3, uint8_t* to, int width) {
  const hn::Full128<uint8_t> d8;
  const hn::Full128<int16_t> d16;
  const hn::Full64<uint8_t> half;
  alignas(16) static constexpr auto kTaps = [] {
    std::array<std::array<int8_t, 16>, 2> pairs{};
    for (int k = 0; k < 32; ++k) pairs[k / 16][k % 16] = kCubic[k % 16 / 2 * 2][k / 16 * 2 + k % 2];
    return pairs;
  }();
  const auto all = [&](int value) HWY_ATTR { return hn::Set(d16, static_cast<int16_t>(value)); };
  const auto early = hn::BitCast(d8, hn::Load(hn::Full128<int8_t>(), kTaps[0].data()));
  const auto late = hn::BitCast(d8, hn::Load(hn::Full128<int8_t>(), kTaps[1].data()));
  for (int x = 0; x < width; x += 8) {
    const auto shift = hn::LoadU(d16, shift_q3 + x);
    const auto first =
        hn::Clamp(hn::Iota(d16, -1) + all(x) + hn::ShiftRight<3>(shift), all(-4), all(width));
    const auto start = hn::Broadcast<0>(first) - all(2);
    const auto offset = first - start;
    if (HWY_UNLIKELY(!hn::AllTrue(d16, hn::Clamp(offset, all(0), all(12)) == offset))) {
      for (int k = x; k < x + 8; ++k) to[k] = cubic_at(from, k, shift_q3[k], width);
      continue;
    }
    const auto samples = hn::LoadU(d8, from + hn::GetLane(start));
    const auto pair = offset * all(0x0101) + all(0x0100);
    const auto phase = hn::BitCast(d8, hn::And(shift, all(7)) * all(0x0202) + all(0x0100));
    const auto part = [&](auto at, auto taps) HWY_ATTR {
      return dot_pairs(hn::TableLookupBytes(samples, hn::BitCast(d8, at)),
                       hn::BitCast(d16, hn::TableLookupBytes(taps, phase)));
    };
    const auto sum = part(pair, early) + part(pair + all(0x0202), late) + all(32);
    hn::StoreU(hn::DemoteTo(half, hn::ShiftRight<6>(sum)), half, to + x);
  }
}

void blend(uint8_t* first, const uint8_t* second, const uint8_t* share, int width) {
  const auto mixed = [](VI16 a, VI16 b, VI16 part)
                         HWY_ATTR { return a + hn::ShiftRight<6>((b - a) * part + words(32)); };
  for (int x = 0; x < width; x += kBytes) {
    const VU8 a = load(first + x);
    const VU8 b = load(second + x);
    const VU8 part = hn::Min(load(share + x), bytes(kWholeShare));
    store(join(mixed(even(a), even(b), even(part)), mixed(odd(a), odd(b), odd(part))), first + x);
  }
}

void soften(const std::array<const uint8_t*, 3>& given_rows,
            const std::array<const int16_t*, 3>& given_disparity, uint8_t* to, int width) {
  const auto rows = given_rows;
  const auto disparity = given_disparity;
  for (int x = 0; x < width; x += kWords) {
    VI16 least = load(disparity[1] + x);
    VI16 most = least;
    HWY_UNROLL(9)
    for (int k = 0; k < 9; ++k) {
      const VI16 value = load(disparity[k / 3] + x + k % 3 - 1);
      least = hn::Min(least, value);
      most = hn::Max(most, value);
    }
    const auto edge = hn::SaturatedSub(most, least) > words(kEdgeQ4);
    VI16 result = widened(rows[1] + x);
    if (!hn::AllFalse(i16, edge)) {
      const auto across = [x](const uint8_t* row) HWY_ATTR {
        return widened(row + x - 1) + hn::ShiftLeft<1>(widened(row + x)) + widened(row + x + 1);
      };
      const VI16 sum = words(3) * (across(rows[0]) + across(rows[2])) + words(10) * across(rows[1]);
      result = hn::IfThenElse(edge, hn::ShiftRight<6>(sum + words(32)), result);
    }
    store_narrow(result, to + x);
  }
}

const SynthesisKernels* table() {
  static constexpr SynthesisKernels all{aim, choose, sample, blend, soften};
  return &all;
}

#endif
}  // namespace
}  // namespace mvd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mvd {
MVD_DISPATCH_KERNELS(SynthesisKernels)
}  // namespace mvd
#endif
