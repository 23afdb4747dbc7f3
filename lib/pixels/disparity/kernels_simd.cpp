#include "pixels/disparity/loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "pixels/disparity/kernels_simd.cpp"
#include <hwy/foreach_target.h>

#include <hwy/cache_control.h>

#include "image/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace mvd::HWY_NAMESPACE {
namespace {
#if HWY_TARGET == HWY_SCALAR
const DisparityKernels* table() { return &plain_kernels<DisparityKernels>(); }
#else

HWY_INLINE VU8 smoothed(const uint8_t* at, ptrdiff_t step) {
  return hn::AverageRound(hn::AverageRound(load(at - step), load(at + step)), load(at));
}

HWY_INLINE VU8 gradient(const uint8_t* at, ptrdiff_t along, ptrdiff_t across) {
  const VI8 slope = hn::SaturatedSub(centred(smoothed(at + along, across)),
                                     centred(smoothed(at - along, across)));
  return hn::Clamp(biased(slope), bytes(128 - 40), bytes(128 + 40));
}

int patch_difference(const uint8_t* patch, const uint8_t* other, ptrdiff_t stride) {
  const hn::Full128<uint8_t> row;
  const auto own = [&](int y) HWY_ATTR { return hn::LoadU(row, patch + y * kPatch); };
  const auto theirs = [&](int y) HWY_ATTR { return hn::LoadU(row, other + y * stride); };
#if HWY_ARCH_X86
  const hn::Full128<uint64_t> halves;
  auto sums = hn::Zero(halves);
  HWY_UNROLL(16)
  for (int y = 0; y < kPatch; ++y) sums += decltype(sums){_mm_sad_epu8(own(y).raw, theirs(y).raw)};
  return static_cast<int>(hn::GetLane(hn::SumOfLanes(halves, sums)));
#else
  VI16 sums = words(0);
  HWY_UNROLL(16)
  for (int y = 0; y < kPatch; ++y) sums += sum_pairs(distance(own(y), theirs(y)));
  return hn::GetLane(hn::SumOfLanes(i32, dot_words(sums, words(1))));
#endif
}

void features(const uint8_t* row, ptrdiff_t stride, int gain, int offset,
              const std::array<uint8_t*, kMatchFeatures>& to, int width) {
  const auto exposed = [&](VI16 samples) HWY_ATTR {
    return hn::ShiftRight<7>(samples * words(gain) + words(64)) + words(offset);
  };
  for (int x = 0; x < width; x += kBytes) {
    store(gradient(row + x, 1, stride), to[0] + x);
    store(gradient(row + x, stride, 1), to[1] + x);
    store(join_clamped(exposed(even(load(row + x))), exposed(odd(load(row + x)))), to[2] + x);
  }
}

/// One path through the levels of one vector of columns.
struct Path {
  HWY_INLINE Path(uint8_t* start, ptrdiff_t least_offset)
      : at(start), floor(load(start + least_offset)), here(load(start)) {}

  HWY_INLINE VU8 advance(VU8 above, VU8 cost, VU8 jump, ptrdiff_t stride) {
    const VU8 step = hn::SaturatedAdd(hn::Min(below, above), bytes(kSmallStepPenalty));
    const VU8 total = cost + hn::Min(hn::SaturatedSub(hn::Min(here, step), floor), jump);
    store(total, at);
    at += stride;
    least = hn::Min(least, total);
    below = here;
    here = above;
    return total;
  }

  uint8_t* at;
  VU8 floor;
  VU8 here;
  VU8 below = bytes(255);
  VU8 least = bytes(255);
};

void aggregate(const MatchRow& given) {
  const MatchRow row = given;  // A local copy cannot alias the bytes that are stored.
  const ptrdiff_t stride = row.path_stride;
  for (int x = 0; x < row.width; x += kBytes) {
    const VU8 left[]{load(row.left[0] + x), load(row.left[1] + x), load(row.left[2] + x)};
    const VU8 edge = distance(left[1], bytes(128));
    const VU8 jump = bytes(kLargeStepPenalty) - hn::Min(edge, bytes(kLargeStepPenalty / 2));
    uint8_t* sums = row.sums + x;
    Path a(row.paths[0] + x, row.levels * stride);
    Path b(row.paths[1] + x, row.levels * stride);
    Path c(row.paths[2] + x, row.levels * stride);
    const auto take_level = [&](int k, bool is_last) HWY_ATTR __attribute__((always_inline)) {
      const auto apart = [&](int f)
                             HWY_ATTR { return distance(left[f], load(row.right[f] + x - k)); };
      const VU8 rest = hn::AverageRound(apart(1), hn::Min(apart(2), bytes(16)));
      const VU8 cost = hn::Min(hn::SaturatedAdd(apart(0), rest), load(row.cost_cap + x - k));
      const auto advance = [&](Path& path) HWY_ATTR {
        return path.advance(is_last ? bytes(255) : load(path.at + stride), cost, jump, stride);
      };
      store(hn::SaturatedAdd(hn::SaturatedAdd(advance(a), advance(b)), advance(c)), sums);
      sums += row.sum_stride;
    };
    for (int k = 0; k + 1 < row.levels; ++k) take_level(k, false);
    take_level(row.levels - 1, true);
    for (const Path* path : {&a, &b, &c}) store(path->least, path->at);
  }
}

void pick(const uint8_t* down, const uint8_t* up, ptrdiff_t stride, int skew,
          const uint8_t* excluded, int levels, const Winners& to, int width) {
  for (int x = 0; x < width; x += kBytes) {
    const auto cost = [&](int k) HWY_ATTR {
      const ptrdiff_t at = k * (stride + skew) + x;
      return hn::Or(hn::SaturatedAdd(load(down + at), load(up + at)),
                    load(excluded + k * skew + x));
    };
    VU8 previous = cost(0);
    VU8 here = levels > 1 ? cost(1) : bytes(255);
    VU8 best = previous;
    VU8 below = bytes(255);
    VU8 above = here;
    VU8 level = bytes(0);
    for (int k = 1; k < levels; ++k) {
      const VU8 next = k + 1 < levels ? cost(k + 1) : bytes(255);
      const VU8 least = hn::Min(best, here);
      const auto stays = hn::Eq(least, best);
      level = hn::IfThenElse(stays, level, bytes(k));
      below = hn::IfThenElse(stays, below, previous);
      above = hn::IfThenElse(stays, above, next);
      best = least;
      previous = here;
      here = next;
    }
    store(level, to.level + x);
    store(below - best, to.rise_below + x);
    store(above - best, to.rise_above + x);
  }
}

void interpolate(const Winners& from, int least, int16_t* disparity_q4, int width) {
  loops::interpolate(from, least, disparity_q4, width);
}

// A vector picks only within 16 bytes, so it tries each block that a level can reach.
void cross_check(const CrossCheck& given, uint8_t* occluded, int width) {
  const CrossCheck row = given;
  const int last = row.levels - 1;
  const int first = row.way > 0 ? 0 : -last;
  const VU8 lanes = hn::And(hn::Iota(u8, 0), bytes(15));
  const auto high_half = [](VU8 v) HWY_ATTR { return hn::ShiftRight<4>(v); };
  for (int x = 0; x < width; x += kBytes) {
    const VU8 level = load(row.level + x);
    const VU8 ahead = row.way > 0 ? level : bytes(last) - level;
    const VU8 near = hn::And(ahead, bytes(15)) + lanes;
    const VU8 block = high_half(ahead) + high_half(near);
    const VU8 place = hn::And(near, bytes(15));
    VU8 other = bytes(0);
    VU8 outside = bytes(0);
    for (int k = 0; 16 * k <= last + 15; ++k) {
      const auto is_here = hn::Eq(block, bytes(k));
      const int at = x + first + 16 * k;
      other = hn::IfThenElse(is_here, pick_bytes(load(row.other + at), place), other);
      outside = hn::IfThenElse(is_here, pick_bytes(load(row.outside + at), place), outside);
    }
    const VU8 excess = hn::SaturatedSub(distance(other, level), bytes(1));
    store(hn::Min(hn::Or(excess, outside), bytes(1)), occluded + x);
  }
}

void median(const std::array<const int16_t*, 3>& rows, int16_t* to, int width) {
  const auto [first, second, third] = rows;
  for (int x = 0; x < width; x += kBytes / 2) {
    const VI16 a = load(first + x);
    const VI16 b = load(second + x);
    store(hn::Max(hn::Min(a, b), hn::Min(hn::Max(a, b), load(third + x))), to + x);
  }
}

void gather(const uint8_t* from, const BytePicks& picks, uint8_t* to) {
  const hn::Full128<uint8_t> d;
  const int blocks = ceil_div(picks.reach, BytePick::kBytes);
  for (const BytePick& pick : picks.all) {
    const auto places = hn::LoadU(d, pick.places.data());
    const auto within = hn::And(places, hn::Set(d, 15));
    const auto from_block = [&](int k) HWY_ATTR {
      return pick_bytes(hn::LoadU(d, from + pick.start + k * BytePick::kBytes), within);
    };
    auto picked = from_block(0);
    for (int k = 1; k < blocks; ++k) {
      const auto is_here = hn::Eq(places - within, hn::Set(d, k * BytePick::kBytes));
      picked = hn::IfThenElse(is_here, from_block(k), picked);
    }
    hn::StoreU(picked, d, to);
    to += BytePick::kBytes;
  }
}

void moments(const uint8_t* own, ptrdiff_t own_stride, const uint8_t* warped,
             ptrdiff_t warped_stride, int32_t* pull, int32_t* weight, int cells) {
  for (int x = 0; x < 4 * cells; x += kBytes) {
    VI16 error_pairs = words(0);
    VI16 slope_pairs = words(0);
    VI32 products = ints(0);
    VI32 squares = ints(0);
    const auto add = [&](VI16 error, VI16 slope) HWY_ATTR {
      error_pairs += error;
      slope_pairs += slope;
      products += dot_words(error, slope);
      squares += dot_words(slope, slope);
    };
    for (int y = 0; y < 4; ++y) {
      const uint8_t* at = own + y * own_stride + x;
      hwy::Prefetch(at + 8 * own_stride);
      const VU8 centre = load(at);
      const VU8 other = load(warped + y * warped_stride + x);
      add(even(centre) - even(other), odd(centre) - even(load(at - 1)));
      add(odd(centre) - odd(other), odd(load(at + 1)) - even(centre));
    }
    const VI32 errors = dot_words(error_pairs, words(1));
    const VI32 slopes = dot_words(slope_pairs, words(1));
    store(hn::ShiftLeft<3>(products - hn::ShiftRight<4>(errors * slopes)), pull + x / 4);
    store(hn::ShiftRight<2>(squares - hn::ShiftRight<4>(slopes * slopes)), weight + x / 4);
  }
}

void refine(const RefineRows& rows, int32_t* shift_q4, int cells) {
  for (int cell = 0; cell < cells; cell += kBytes / 4) {
    const VI32 centre = load(rows.shift_q4[1] + cell);
    VI32 pull = ints(0);
    VI32 weight = ints(kRefineDamping);
    HWY_UNROLL(9)
    for (int k = 0; k < 9; ++k) {
      const int y = k / 3;
      const int x = cell + k % 3 - 1;
      const int share_bits = (y == 1 ? 1 : 0) + (k % 3 == 1 ? 1 : 0);
      const VI32 apart = load(rows.shift_q4[y] + x) - centre;
      const auto like = hn::Lt(hn::Abs(apart), ints(kLikeShiftQ4));
      const VI32 its_weight = hn::IfThenElseZero(like, load(rows.weight[y] + x));
      const VI32 its_pull = hn::IfThenElseZero(like, load(rows.pull[y] + x));
      pull += hn::ShiftLeftSame(its_pull + apart * its_weight, share_bits);
      weight += hn::ShiftLeftSame(its_weight, share_bits);
    }
    // Long division to five bits, which also limits the step.
    VI32 rest = hn::Abs(pull) + hn::ShiftRight<1>(weight);
    VI32 step = ints(0);
    HWY_UNROLL(5)
    for (int bit = 4; bit >= 0; --bit) {
      const VI32 part = hn::ShiftLeftSame(weight, bit);
      const auto short_of = hn::Lt(rest, part);
      rest -= hn::IfThenZeroElse(short_of, part);
      step += hn::IfThenZeroElse(short_of, ints(1 << bit));
    }
    store(hn::IfThenElse(hn::Lt(pull, ints(0)), centre - step, centre + step), shift_q4 + cell);
  }
}

const DisparityKernels* table() {
  static constexpr DisparityKernels all{patch_difference, features, aggregate, pick,    interpolate,
                                        cross_check,      median,   gather,    moments, refine};
  return &all;
}

#endif
}  // namespace
}  // namespace mvd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mvd {
MVD_DISPATCH_KERNELS(DisparityKernels)
}  // namespace mvd
#endif
