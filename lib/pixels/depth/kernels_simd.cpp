#include "pixels/depth/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "pixels/depth/kernels_simd.cpp"
#include <hwy/foreach_target.h>

#include "image/scatter-inl.h"
#include "image/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace mvd::HWY_NAMESPACE {
namespace {
#if HWY_TARGET == HWY_SCALAR
const DepthKernels* table() { return &plain_kernels<DepthKernels>(); }
#else

using VU16 = hn::Vec<decltype(u16)>;
using Mask = hn::Mask<decltype(u16)>;
constexpr int kCodes = kBytes / 2;

HWY_INLINE VU16 codes(int value) { return hn::Set(u16, static_cast<uint16_t>(value)); }
HWY_INLINE Mask unknown(VU16 v) { return v == codes(0); }
HWY_INLINE VU16 gap(VU16 a, VU16 b) {
  return hn::Or(hn::SaturatedSub(a, b), hn::SaturatedSub(b, a));
}
HWY_INLINE Mask apart(VU16 a, VU16 b, int tolerance) { return gap(a, b) > codes(tolerance); }
HWY_INLINE void store_flags(Mask flags, uint8_t* to) {
  const hn::Rebind<uint8_t, decltype(i16)> narrow;
  hn::StoreU(hn::DemoteTo(narrow, hn::BitCast(i16, hn::IfThenElseZero(flags, codes(255)))), narrow,
             to);
}

void smooth(const uint16_t* row, ptrdiff_t stride, int tolerance, int span, int inside,
            uint16_t* to, uint8_t* doubt, int width) {
  for (int x = 0; x < width; x += kCodes) {
    const VU16 centre = hn::LoadU(u16, row + x);
    VU16 least = centre;
    VU16 most = centre;
    const auto tap = [&](int dx, int dy) HWY_ATTR {
      const VU16 sample = hn::LoadU(u16, row + dy * stride + x + dx);
      const VU16 known = hn::IfThenElse(unknown(sample), centre, sample);
      least = hn::Min(least, known);
      most = hn::Max(most, known);
      return hn::IfThenElse(apart(known, centre, tolerance), centre, known);
    };
    const auto across = [&](int dy) HWY_ATTR {
      return hn::AverageRound(hn::AverageRound(tap(-1, dy), tap(1, dy)), tap(0, dy));
    };
    const VU16 smoothed = hn::AverageRound(hn::AverageRound(across(-1), across(1)), across(0));
    hn::StoreU(hn::IfThenZeroElse(unknown(centre), smoothed), u16, to + x);
    const Mask stays =
        hn::Or(unknown(centre), hn::Min(centre - least, most - centre) < codes(inside));
    store_flags(hn::AndNot(stays, apart(least, most, span)), doubt + x);
  }
}

void sharpen(const uint16_t* row, ptrdiff_t stride, int tolerance, const uint8_t* doubt,
             uint16_t* to, int width) {
  const hn::Rebind<uint8_t, decltype(u16)> narrow;
  for (int x = 0; x < width; x += kCodes) {
    const Mask is_sure = unknown(hn::PromoteTo(u16, hn::LoadU(narrow, doubt + x)));
    if (hn::AllTrue(u16, is_sure)) continue;
    const VU16 centre = hn::LoadU(u16, row + x);
    const auto known = [&](ptrdiff_t offset, VU16 other) HWY_ATTR {
      const VU16 sample = hn::LoadU(u16, row + x + offset);
      return hn::IfThenElse(unknown(sample), other, sample);
    };
    const VU16 left = known(-1, centre);
    const VU16 right = known(1, centre);
    const VU16 above = known(-stride, centre);
    const VU16 below = known(stride, centre);
    const VU16 leftmost = known(-2, left);
    const VU16 rightmost = known(2, right);
    const VU16 top = known(-2 * stride, above);
    const VU16 bottom = known(2 * stride, below);
    const Mask is_down = gap(top, bottom) > gap(leftmost, rightmost);
    const VU16 first = hn::IfThenElse(is_down, top, leftmost);
    const VU16 last = hn::IfThenElse(is_down, bottom, rightmost);
    const VU16 bend =
        hn::Max(hn::Max(gap(hn::AverageRound(first, centre), hn::IfThenElse(is_down, above, left)),
                        gap(hn::AverageRound(last, centre), hn::IfThenElse(is_down, below, right))),
                gap(hn::AverageRound(first, last), centre));
    const VU16 closer = hn::IfThenElse(gap(first, centre) > gap(last, centre), last, first);
    hn::StoreU(hn::IfThenElse(hn::AndNot(is_sure, bend > codes(tolerance)), closer,
                              hn::LoadU(u16, to + x)),
               u16, to + x);
  }
}

void between(const uint16_t* first, const uint16_t* second, const uint16_t* seen, int tolerance,
             uint16_t* to, uint8_t* doubt, int width) {
  for (int x = 0; x < width; x += kCodes) {
    const VU16 a = hn::LoadU(u16, first + x);
    const VU16 b = hn::LoadU(u16, second + x);
    const VU16 other = hn::LoadU(u16, seen + x);
    const VU16 mean = hn::AverageRound(a, b);
    const Mask split = hn::Or(apart(a, b, tolerance), hn::Xor(unknown(a), unknown(b)));
    const Mask denied = hn::AndNot(unknown(hn::Min(mean, other)), apart(other, mean, tolerance));
    hn::StoreU(mean, u16, to + x);
    store_flags(hn::Or(split, denied), doubt + x);
  }
}

void reconcile(uint16_t* row, const uint16_t* seen, int tolerance, int width) {
  for (int x = 0; x < width; x += kCodes) {
    const VU16 own = hn::LoadU(u16, row + x);
    const VU16 other = hn::LoadU(u16, seen + x);
    const Mask stays = hn::Or(unknown(hn::Min(own, other)), apart(own, other, tolerance));
    hn::StoreU(hn::IfThenElse(stays, own, hn::AverageRound(own, other)), u16, row + x);
  }
}

void guided_median(const int16_t* row, ptrdiff_t stride, const ColourRow& given, int step,
                   int16_t* to, int width) {
  const ColourRow colour = given;
  const hn::Rebind<uint8_t, decltype(i16)> narrow;
  for (int x = 0; x < width; x += kCodes) {
    VI16 values[9];
    VI16 weights[9];
    VI16 least = words(32767);
    VI16 most = words(-32768);
    HWY_UNROLL(9)
    for (int k = 0; k < 9; ++k) {
      values[k] = load(row + (k / 3 - 1) * step * stride + x + (k % 3 - 1) * step);
      least = hn::Min(least, values[k]);
      most = hn::Max(most, values[k]);
    }
    if (hn::AllTrue(i16, least == most)) {
      store(most, to + x);
      continue;
    }
    VI16 total = words(0);
    HWY_UNROLL(9)
    for (int k = 0; k < 9; ++k) {
      const ptrdiff_t offset = ((k / 3 - 1) * colour.stride + k % 3 - 1) * step;
      const auto unlike = [&](int p) HWY_ATTR {
        const uint8_t* at = colour.planes[p] + x;
        return hn::Abs(hn::PromoteTo(i16, hn::LoadU(narrow, at + offset)) -
                       hn::PromoteTo(i16, hn::LoadU(narrow, at)));
      };
      const VI16 likeness = hn::Max(
          words(kUnlikeColour) - unlike(0) - hn::ShiftLeft<2>(unlike(1) + unlike(2)), words(0));
      weights[k] = likeness * likeness + words(colour_weight(kUnlikeColour));
      total += weights[k];
    }
    // The median is the least value that has at most half of the weight above it.
    VI16 median = most;
    HWY_UNROLL(9)
    for (const VI16 candidate : values) {
      VI16 above = words(0);
      HWY_UNROLL(9)
      for (int k = 0; k < 9; ++k) above += hn::IfThenElseZero(values[k] > candidate, weights[k]);
      median = hn::IfThenElse(above + above > total, median, hn::Min(median, candidate));
    }
    store(median, to + x);
  }
}

void rescale(const uint16_t* from, float slope, float offset, int most, int16_t* to, int width) {
  const hn::ScalableTag<float> f32;
  const auto scaled = [&](VI32 code) HWY_ATTR {
    const auto value = hn::Set(f32, slope) * hn::ConvertTo(f32, code) + hn::Set(f32, offset);
    const auto limited =
        hn::Min(value + hn::Set(f32, 0.5F), hn::Set(f32, static_cast<float>(most)));
    return hn::ConvertTo(i32, hn::IfThenElseZero(value > hn::Zero(f32), limited));
  };
  const bool done = cover(width, kCodes, [&](int x) HWY_ATTR {
    const auto pairs = hn::BitCast(u32, hn::LoadU(u16, from + x));
    const VI32 evens = scaled(hn::And(hn::BitCast(i32, pairs), ints(0xFFFF)));
    const VI32 odds = scaled(hn::BitCast(i32, hn::ShiftRight<16>(pairs)));
    store(hn::BitCast(i16, hn::Or(evens, hn::ShiftLeft<16>(odds))), to + x);
  });
  if (!done) plain_kernels<DepthKernels>().rescale(from, slope, offset, most, to, width);
}

void project(const uint16_t* row, const int16_t* disparity_q4, bool moves_right, uint16_t* seen,
             int width) {
  for (int x = 0; x < width; x += kCodes) hn::StoreU(codes(0), u16, seen + x);
  const VI16 sign = words(moves_right ? 1 : -1);
  const auto moved = [&](int x) HWY_ATTR {
    return Points{hn::BitCast(i16, hn::LoadU(u16, row + x)),
                  hn::ShiftRight<4>(sign * load(disparity_q4 + x) + words(8))};
  };
  scatter(moved, moves_right, reinterpret_cast<int16_t*>(seen), width);
}

bool has_hole(const uint16_t* row, int width) {
  VU16 least = codes(1);
  const bool done = cover(width, kCodes,
                          [&](int x) HWY_ATTR { least = hn::Min(least, hn::LoadU(u16, row + x)); });
  return done ? !hn::AllFalse(u16, unknown(least))
              : plain_kernels<DepthKernels>().has_hole(row, width);
}

const DepthKernels* table() {
  static constexpr DepthKernels all{smooth,        sharpen, between, reconcile,
                                    guided_median, rescale, project, has_hole};
  return &all;
}

#endif
}  // namespace
}  // namespace mvd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mvd {
MVD_DISPATCH_KERNELS(DepthKernels)
}  // namespace mvd
#endif
