#include <bit>

#include "image/buffer.h"
#include "pixels/synthesis/cubic.h"
#include "pixels/synthesis/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "pixels/synthesis/kernels_simd.cpp"
#include <hwy/foreach_target.h>

#include "image/scatter-inl.h"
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

void land(const std::array<const int16_t*, 3>& given, int travel_q14, int16_t* landed, int width) {
  const auto rows = given;
  landed[-2] = landed[-1] = landed[width] = landed[width + 1] = kNothing;
  for (int x = 0; x < width; x += kWords) store(words(kNothing), landed + x);
  const auto grown = [&](int x) HWY_ATTR {
    const VI16 own = load(rows[1] + x);
    const VI16 nearest = hn::Max(hn::Max(load(rows[0] + x), load(rows[2] + x)),
                                 hn::Max(load(rows[1] + x - 1), load(rows[1] + x + 1)));
    const VI16 disparity = hn::IfThenElse(nearest > own + words(kSameSurfaceQ4), nearest, own);
    return Points{disparity,
                  hn::ShiftRight<1>(hn::ShiftRight<3>(travel(disparity, travel_q14)) + words(1))};
  };
  scatter(grown, travel_q14 >= 0, landed, width);
}

void thin(const int16_t* from, bool halves, int16_t* to, int width) {
  for (int x = 0; x < width; x += kWords) {
    const VI16 evens = hn::ConcatEven(i16, load(from + 2 * x + kWords), load(from + 2 * x));
    store(halves ? hn::ShiftRight<1>(evens + words(1)) : evens, to + x);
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

/// Each block of 16 bytes from a place of its own: `at(x)` for the block of samples from `x`.
template <class Tag, class At>
HWY_INLINE hn::Vec<Tag> load_blocks(Tag tag, int x, const At& at) {
  constexpr int kSize = static_cast<int>(hn::MaxLanes(Tag()));
  if constexpr (kSize == 16) {
    return hn::LoadU(tag, at(x));
  } else {
    const hn::Half<Tag> half;
    return hn::Combine(tag, load_blocks(half, x + kSize / 4, at), load_blocks(half, x, at));
  }
}

// Eight samples of one surface read from one run of 16 bytes. Across an edge they may not.
void sample(const uint8_t* from, const int16_t* shift_q3, uint8_t* to, int width) {
  constexpr int kSlack = 2;  // How far left of the first sample's taps the run starts.
  alignas(16) static constexpr auto kTaps = [] {
    std::array<std::array<int8_t, 16>, 2> pairs{};
    for (int k = 0; k < 32; ++k) pairs[k / 16][k % 16] = kCubic[k % 16 / 2 * 2][k / 16 * 2 + k % 2];
    return pairs;
  }();
  const VU8 early = hn::BitCast(u8, hn::LoadDup128(i8, kTaps[0].data()));
  const VU8 late = hn::BitCast(u8, hn::LoadDup128(i8, kTaps[1].data()));
  // A pass of its own, so that each run's place is one load away.
  thread_local PlaneBuffer<int16_t> line;
  line.resize(width, 1);
  int16_t* firsts = line.data;
  VI16 columns = hn::Iota(i16, -1);
  for (int x = 0; x < width; x += kWords, columns += words(kWords)) {
    store(hn::Clamp(columns + hn::ShiftRight<3>(load(shift_q3 + x)), words(-4), words(width)),
          firsts + x);
  }
  const auto run_of = [=](int x) { return from + firsts[x] - kSlack; };
  for (int x = 0; x < width; x += kWords) {
    const VI16 shift = load(shift_q3 + x);
    const VI16 first = load(firsts + x);
    const VI16 wanted = first - hn::Broadcast<0>(first) + words(kSlack);
    const VI16 offset = hn::Clamp(wanted, words(0), words(12));
    const VU8 samples = load_blocks(u8, x, run_of);
    const VI16 pair = offset * words(0x0101) + words(0x0100);
    const VU8 phase = hn::BitCast(u8, hn::And(shift, words(7)) * words(0x0202) + words(0x0100));
    const auto part = [&](VI16 at, VU8 taps) HWY_ATTR {
      return dot_pairs(pick_bytes(samples, hn::BitCast(u8, at)),
                       hn::BitCast(i16, pick_bytes(taps, phase)));
    };
    const VI16 sum = part(pair, early) + part(pair + words(0x0202), late) + words(32);
    store_narrow(hn::ShiftRight<6>(sum), to + x);
    if (HWY_LIKELY(hn::AllTrue(i16, offset == wanted))) continue;
    std::array<uint8_t, 8> missed{};
    hn::StoreMaskBits(i16, offset != wanted, missed.data());
    for (int block = 0; block < kWords / 8; ++block) {
      for (unsigned bits = missed[block]; bits != 0; bits &= bits - 1) {
        const int column = x + 8 * block + std::countr_zero(bits);
        to[column] = cubic_at(from, column, shift_q3[column], width);
      }
    }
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
  static constexpr SynthesisKernels all{land, thin, choose, sample, blend, soften};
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
