#include "pixels/fusion/kernels.h"

#include "image/buffer.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "pixels/fusion/kernels_simd.cpp"
#include <hwy/foreach_target.h>

#include <hwy/cache_control.h>

#include "image/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace mvd::HWY_NAMESPACE {
namespace {
#if HWY_TARGET == HWY_SCALAR
const FusionKernels* table() { return &plain_kernels<FusionKernels>(); }
#else

HWY_INLINE auto at_least(VU8 value, VU8 limit) { return hn::Eq(hn::Max(value, limit), value); }

HWY_INLINE VU8 classes_at(const GuidedRow& row, const WienerLimits& limits, bool brief, bool alone,
                          int x) {
  VU8 least = bytes(255);
  VU8 most = bytes(0);
  VU8 first_class = bytes(0);
  HWY_UNROLL(4)
  for (int k = 0; k < 4; ++k) {
    const ptrdiff_t along = kOwnPairs[k].dy * row.stride + kOwnPairs[k].dx;
    const ptrdiff_t beside = kBesideDirection[k].dy * row.stride + kBesideDirection[k].dx;
    const auto across = [&](ptrdiff_t at) HWY_ATTR {
      return distance(load(row.own + x + at + along), load(row.own + x + at - along));
    };
    const VU8 activity =
        brief ? across(0)
              : hn::AverageRound(hn::AverageRound(across(-beside), across(beside)), across(0));
    first_class = hn::IfThenElse(at_least(activity, least), first_class, bytes(3 * k));
    least = hn::Min(least, activity);
    most = hn::Max(most, activity);
  }
  const VU8 thrice = hn::SaturatedAdd(least, hn::SaturatedAdd(least, least));
  first_class = hn::IfThenElse(at_least(thrice, most), bytes(12), first_class);
  const auto has_direction = at_least(most, bytes(limits.flat));
  if (alone) return hn::IfThenElse(has_direction, first_class + bytes(2), bytes(kFlatClass));
  const auto size = [&](ptrdiff_t at)
                        HWY_ATTR { return distance(load(row.detail + x + at), bytes(128)); };
  const VU8 corners =
      hn::SaturatedAdd(hn::AverageRound(size(-row.stride - 1), size(row.stride + 1)),
                       hn::AverageRound(size(-row.stride + 1), size(row.stride - 1)));
  const VU8 near = hn::SaturatedAdd(corners, hn::SaturatedAdd(size(0), size(0)));
  const VI16 wide = odd(load(row.context + x));
  const VU8 misfit = brief ? join(wide, wide) : hn::AverageRound(near, join(wide, wide));
  // A true mask is minus one.
  const VU8 chosen = first_class - hn::VecFromMask(u8, at_least(misfit, bytes(limits.misfit[0]))) -
                     hn::VecFromMask(u8, at_least(misfit, bytes(limits.misfit[1])));
  return hn::IfThenElse(has_direction, chosen, bytes(kFlatClass));
}

/// Calls `use(k, tap)` for each tap.
template <class Use>
HWY_INLINE void taps_at(const GuidedRow& row, const WienerLimits& limits, int x, const Use& use) {
  const VU8 lowest = bytes(128 - limits.detail_clip);
  const VU8 highest = bytes(128 + limits.detail_clip);
  const VU8 centre = load(row.own + x);
  const VU8 floor = hn::SaturatedSub(centre, bytes(limits.own_clip));
  const VU8 ceiling = hn::SaturatedAdd(centre, bytes(limits.own_clip));
  const VU8 start = bytes(128) - centre - centre;
  const auto own = [&](ptrdiff_t at)
                       HWY_ATTR { return hn::Clamp(load(row.own + x + at), floor, ceiling); };
  const auto detail = [&](ptrdiff_t at) HWY_ATTR {
    return hn::Clamp(load(row.detail + x + at), lowest, highest);
  };
  HWY_UNROLL(8)
  for (int k = 0; k < 8; ++k) {
    const ptrdiff_t by = kOwnPairs[k].dy * row.stride + kOwnPairs[k].dx;
    use(k, start + own(by) + own(-by));
  }
  HWY_UNROLL(3)
  for (int k = 0; k < 3; ++k) {
    const ptrdiff_t by = kDetailPairs[k].dy * row.stride + kDetailPairs[k].dx;
    use(8 + k, detail(by) + detail(-by) + bytes(128));
  }
  use(11, detail(0));
  const VI16 mean = even(load(row.context + x));
  use(12, hn::Clamp(join(mean, mean), lowest, highest));
}

#if HWY_ARCH_ARM_A64
/// As below, with NEON's widening products, and its look-up in two tables at once.
template <bool kOneTable>
class ClassedSum {
 public:
  HWY_INLINE ClassedSum(VU8 classes, const ClassTable& for_even, const ClassTable& for_odd)
      : places_(kOneTable ? classes : classes + hn::BitCast(u8, words(kClasses << 8))),
        for_even_(for_even),
        for_odd_(for_odd) {}

  HWY_INLINE void add(int k, VU8 tap) {
    const int8x16_t first = vld1q_s8(for_even_.weights[k].data());
    sums_.add(
        centred(tap),
        VI8(kOneTable ? vqtbl1q_s8(first, places_.raw)
                      : vqtbl2q_s8({first, vld1q_s8(for_odd_.weights[k].data())}, places_.raw)));
  }

  HWY_INLINE VU8 added_to(VU8 base) const {
    const auto wide = [](VU8 half) HWY_ATTR { return hn::BitCast(i16, half); };
    return pack_blocks(
        wide(hn::InterleaveLower(u8, base, bytes(0))) + hn::ShiftRight<6>(sums_.lower),
        wide(hn::InterleaveUpper(u8, base, bytes(0))) + hn::ShiftRight<6>(sums_.upper));
  }

 private:
  VU8 places_;
  RowSums sums_{words(32)};
  const ClassTable& for_even_;
  const ClassTable& for_odd_;
};
#else
/// The sum of one vector's taps, each by the weight of its class. `kOneTable` says that the two
/// tables are the same, which halves the look-ups where no instruction multiplies bytes.
template <bool kOneTable>
class ClassedSum {
 public:
  // An index with its top bit set gives zero, which leaves one sample of each pair in the product.
  HWY_INLINE ClassedSum(VU8 classes, const ClassTable& for_even, const ClassTable& for_odd)
      : classes_(classes),
        evens_(hn::Or(classes, hn::BitCast(u8, words(-0x8000)))),
        odds_(hn::Or(classes, hn::BitCast(u8, words(0x0080)))),
        even_sum_(look_up(for_even.bias[0], evens_) +
                  hn::ShiftLeft<8>(look_up(for_even.bias[1], evens_))),
        odd_sum_(odd(hn::BitCast(u8, look_up(for_odd.bias[0], odds_))) +
                 look_up(for_odd.bias[1], odds_)),
        for_even_(for_even),
        for_odd_(for_odd) {}

  HWY_INLINE void add(int k, VU8 tap) {
#if HWY_ARCH_X86
    even_sum_ += dot_pairs(tap, look_up(for_even_.weights[k], evens_));
    odd_sum_ += dot_pairs(tap, look_up(for_odd_.weights[k], odds_));
#else
    // With no such instruction, each weight goes to the high byte, and comes down with its sign.
    const VI16 odd_weights = look_up(for_odd_.weights[k], kOneTable ? classes_ : odds_);
    const VU8 high_evens = hn::BitCast(u8, hn::ShiftLeft<8>(hn::BitCast(i16, evens_)));
    const VI16 even_weights =
        kOneTable ? hn::ShiftLeft<8>(odd_weights) : look_up(for_even_.weights[k], high_evens);
    even_sum_ += even(tap) * hn::ShiftRight<8>(even_weights);
    odd_sum_ += odd(tap) * hn::ShiftRight<8>(odd_weights);
#endif
  }

  HWY_INLINE VU8 added_to(VU8 base) const {
    return join_clamped(even(base) + hn::ShiftRight<6>(even_sum_),
                        odd(base) + hn::ShiftRight<6>(odd_sum_));
  }

 private:
  template <class Table>
  static HWY_INLINE VI16 look_up(const Table& table, VU8 indices) {
    const VU8 entries = hn::LoadDup128(u8, reinterpret_cast<const uint8_t*>(table.data()));
    return hn::BitCast(i16, pick_or_zero(entries, indices));
  }

  VU8 classes_;
  VU8 evens_;
  VU8 odds_;
  VI16 even_sum_;
  VI16 odd_sum_;
  const ClassTable& for_even_;
  const ClassTable& for_odd_;
};
#endif

// The arguments are copied, since the bytes that are stored could alias them.
HWY_INLINE void classify_row(const GuidedRow& row, const WienerLimits& limits, bool brief,
                             bool alone, uint8_t* classes) {
  for (int x = 0; x < row.width; x += kBytes) {
    hwy::Prefetch(row.own + 5 * row.stride + x);
    store(classes_at(row, limits, brief, alone, x), classes + x);
  }
}

void classify(const GuidedRow& given, const WienerLimits& given_limits, uint8_t* classes) {
  const GuidedRow row = given;
  const WienerLimits limits = given_limits;
  classify_row(row, limits, limits.brief, limits.alone, classes);
}

void wiener_taps(const GuidedRow& given, const WienerLimits& given_limits, Bytes to) {
  const GuidedRow row = given;
  const WienerLimits limits = given_limits;
  for (int x = 0; x < row.width; x += kBytes) {
    taps_at(row, limits, x, [&](int k, VU8 tap) HWY_ATTR {
      store(has_tap(limits.taps(), k) ? tap : bytes(128), to.row(k) + x);
    });
  }
}

void filter(const uint8_t* base, ConstBytes taps, const uint8_t* classes,
            const std::array<const ClassTable*, 2>& tables, uint8_t* to) {
  for (int x = 0; x < taps.width; x += kBytes) {
    ClassedSum<false> sum(load(classes + x), *tables[0], *tables[1]);
    for (int k = 0; k < taps.height; ++k) sum.add(k, load(taps.row(k) + x));
    store(sum.added_to(load(base + x)), to + x);
  }
}

template <bool kBrief, bool kAlone, bool kOneTable>
void fuse_row(const GuidedRow& given, const WienerLimits& given_limits,
              const std::array<const ClassTable*, 2>& tables, uint8_t* to) {
  const GuidedRow row = given;
  const WienerLimits limits = given_limits;
  const ClassTable& for_even = *tables[0];
  const ClassTable& for_odd = *tables[1];
  uint8_t last[kBytes];
  // In a pass of their own, or the taps would all wait at the end of each vector's long chain.
  thread_local ByteBuffer line;
  line.resize(row.width, 1);
  uint8_t* classes = line.data;
  classify_row(row, limits, kBrief, kAlone, classes);
  for (int x = 0; x < row.width; x += kBytes) {
    if (!kAlone) hwy::Prefetch(row.detail + 4 * row.stride + x);
    ClassedSum<kOneTable> sum(load(classes + x), for_even, for_odd);
    taps_at(row, limits, x, [&](int k, VU8 tap) HWY_ATTR {
      if (has_tap(taps_of(kBrief, kAlone), k)) sum.add(k, tap);
    });
    store(sum.added_to(load(row.own + x)), x + kBytes <= row.width ? to + x : last);
  }
  const int rest = row.width % kBytes;
  std::copy_n(last, rest, to + row.width - rest);
}

template <bool kOneTable>
auto fuser_for(const WienerLimits& limits) {
  if (limits.alone)
    return limits.brief ? fuse_row<true, true, kOneTable> : fuse_row<false, true, kOneTable>;
  return limits.brief ? fuse_row<true, false, kOneTable> : fuse_row<false, false, kOneTable>;
}

void wiener(const GuidedRow& row, const WienerLimits& limits,
            const std::array<const ClassTable*, 2>& tables, uint8_t* to) {
#if !HWY_ARCH_X86
  if (tables[0] == tables[1]) return fuser_for<true>(limits)(row, limits, tables, to);
#endif
  fuser_for<false>(limits)(row, limits, tables, to);
}

void direct(const uint8_t* row, ptrdiff_t stride, uint8_t* classes, uint8_t* to, int width) {
  const hn::Rebind<uint8_t, decltype(i32)> quarter;
  const auto sample = [&](const uint8_t* at)
                          HWY_ATTR { return hn::PromoteTo(i32, hn::LoadU(quarter, at)); };
  for (int x = 0; x < width; x += kBytes / 4) {
    VI32 xx = ints(0);
    VI32 xy = ints(0);
    VI32 yy = ints(0);
    for (const ptrdiff_t corner : {-stride - 1, -stride + 1, stride - 1, stride + 1}) {
      const uint8_t* at = row + x + corner;
      const VI32 gx = sample(at + 2) - sample(at - 2);
      const VI32 gy = sample(at + 2 * stride) - sample(at - 2 * stride);
      xx += gx * gx;
      xy += gx * gy;
      yy += gy * gy;
    }
    VI32 trace = xx + yy;
    VI32 axial = xx - yy;
    VI32 diagonal = xy + xy;
    for (const int shift : {8, 4, 2, 1}) {
      const auto small = hn::Lt(trace, ints(1024 << shift));
      for (VI32* value : {&trace, &axial, &diagonal}) {
        *value = hn::IfThenElse(small, *value, hn::ShiftRightSame(*value, shift));
      }
    }
    const auto undefined = hn::Or(
        hn::Eq(trace, ints(0)),
        hn::Lt(ints(289) * (axial * axial + diagonal * diagonal), ints(225) * trace * trace));
    const auto choose = [&](VI32 horizontal, VI32 rising, VI32 vertical, VI32 falling,
                            VI32 none) HWY_ATTR {
      const VI32 straight = hn::IfThenElse(hn::Gt(axial, ints(0)), vertical, horizontal);
      const VI32 slanted = hn::IfThenElse(hn::Gt(diagonal, ints(0)), rising, falling);
      const VI32 any = hn::IfThenElse(hn::Lt(hn::Abs(axial), hn::Abs(diagonal)), slanted, straight);
      return hn::DemoteTo(quarter, hn::IfThenElse(undefined, none, any));
    };
    const auto through = [&](ptrdiff_t by) HWY_ATTR {
      return sample(row + x + by) + sample(row + x - by) + ints(1);
    };
    const VI32 rising = through(stride - 1);
    const VI32 falling = through(stride + 1);
    const VI32 vertical = hn::ShiftRight<1>(through(stride));
    hn::StoreU(
        choose(ints(kHorizontal), ints(kRising), ints(kVertical), ints(kFalling), ints(kUndefined)),
        quarter, classes + x);
    hn::StoreU(choose(hn::ShiftRight<2>(rising + falling), hn::ShiftRight<1>(rising), vertical,
                      hn::ShiftRight<1>(falling), vertical),
               quarter, to + x);
  }
}

void difference(const uint8_t* a, const uint8_t* b, uint8_t* to, int width) {
  for (int x = 0; x < width; x += kBytes) {
    store(biased(hn::SaturatedSub(centred(load(a + x)), centred(load(b + x)))), to + x);
  }
}

void add_products(const int16_t* columns, int count, int length, double* sums) {
  for (int i = 0; i < count; ++i) {
    for (int j = 0; j <= i; ++j) {
      VI32 sum = ints(0);
      for (int k = 0; k < length; k += kBytes / 2) {
        sum += dot_words(load(columns + i * length + k), load(columns + j * length + k));
      }
      sums[i * count + j] += hn::GetLane(hn::SumOfLanes(i32, sum));
    }
  }
}

const FusionKernels* table() {
  static constexpr FusionKernels all{classify, wiener_taps, filter,      wiener,
                                     direct,   difference,  add_products};
  return &all;
}

#endif
}  // namespace
}  // namespace mvd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mvd {
MVD_DISPATCH_KERNELS(FusionKernels)
}  // namespace mvd
#endif
