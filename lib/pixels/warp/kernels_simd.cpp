#include "pixels/warp/loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "pixels/warp/kernels_simd.cpp"
#include <hwy/foreach_target.h>

#include <hwy/cache_control.h>

#include "image/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace mvd::HWY_NAMESPACE {
namespace {
#if HWY_TARGET == HWY_SCALAR
const WarpKernels* table() { return &plain_kernels<WarpKernels>(); }
#else

/// A vector with one row in each 16 bytes.
template <class D>
HWY_INLINE hn::Vec<D> load_rows(D d, const uint8_t* from, ptrdiff_t stride) {
  if constexpr (hn::MaxLanes(D()) == 16) {
    return hn::LoadU(d, from);
  } else {
    const hn::Half<D> half;
    return hn::Combine(d, load_rows(half, from + hn::MaxLanes(half) / 16 * stride, stride),
                       load_rows(half, from, stride));
  }
}

/// The inverse of `load_rows`.
template <class D>
HWY_INLINE void store_rows(D d, hn::Vec<D> rows, uint8_t* to, ptrdiff_t stride) {
  if constexpr (hn::MaxLanes(D()) == 16) {
    hn::StoreU(rows, d, to);
  } else {
    const hn::Half<D> half;
    store_rows(half, hn::LowerHalf(half, rows), to, stride);
    store_rows(half, hn::UpperHalf(half, rows), to + hn::MaxLanes(half) / 16 * stride, stride);
  }
}

// Every cell reads from a place of its own, so a wide vector holds several rows of four cells.
void warp(ConstBytes given_from, int left, const int32_t* shift_q4, Bytes given_to, int cells) {
  const ConstBytes from = given_from;
  const Bytes to = given_to;
  constexpr hn::ScalableTag<uint64_t> u64;
  // Of two cells side by side: the first two taps of each sample, and the last two.
  alignas(16) static constexpr uint8_t kOrder[2][16] = {
      {0, 1, 1, 2, 2, 3, 3, 4, 8, 9, 9, 10, 10, 11, 11, 12},
      {2, 3, 3, 4, 4, 5, 5, 6, 10, 11, 11, 12, 12, 13, 13, 14}};
  // Each phase's first two taps four times, then its last two.
  alignas(16) static constexpr auto kTaps = [] {
    std::array<std::array<uint8_t, 16>, 16> table{};
    for (int k = 0; k < 256; ++k) table[k / 16][k % 16] = kCubic[k / 16][k % 16 / 8 * 2 + k % 2];
    return table;
  }();
  const auto wide = [&](VU8 v) HWY_ATTR { return hn::BitCast(u64, v); };
  const auto two_cells = [&](const uint8_t* first, const uint8_t* second, VI16 early,
                             VI16 late) HWY_ATTR {
    const VU8 samples =
        hn::BitCast(u8, hn::InterleaveLower(u64, wide(load_rows(u8, first, from.stride)),
                                            wide(load_rows(u8, second, from.stride))));
    const auto taps = [&](int k)
                          HWY_ATTR { return pick_bytes(samples, hn::LoadDup128(u8, kOrder[k])); };
    return hn::ShiftRight<6>(add_pairs(add_pairs(words(32), taps(0), early), taps(1), late));
  };
  for (int cell = 0; cell < cells; cell += 4) {
    // Found before the rows, whose bytes could alias them.
    int starts[4];
    VI16 early[2];
    VI16 late[2];
    for (int k = 0; k < 4; ++k)
      starts[k] = first_tap(left + 4 * (cell + k), shift_q4[cell + k], from.width);
    for (int k = 0; k < 2; ++k) {
      const auto taps = [&](int at) HWY_ATTR {
        return wide(hn::LoadDup128(u8, kTaps[shift_q4[cell + 2 * k + at] & 15].data()));
      };
      early[k] = hn::BitCast(i16, hn::InterleaveLower(u64, taps(0), taps(1)));
      late[k] = hn::BitCast(i16, hn::InterleaveUpper(u64, taps(0), taps(1)));
    }
    // Each step asks for one of the next four rows, so that four steps cover a cache line of each.
    hwy::Prefetch(from.row(4 + cell / 4 % 4) + starts[0]);
    HWY_UNROLL(4)
    for (int y = 0; y < 4; y += kBytes / 16) {
      const uint8_t* row = from.row(y);
      store_rows(u8,
                 pack_blocks(two_cells(row + starts[0], row + starts[1], early[0], late[0]),
                             two_cells(row + starts[2], row + starts[3], early[1], late[1])),
                 to.row(y) + 4 * cell, to.stride);
    }
  }
}

void sum_differences(ConstBytes own, ConstBytes warped, int32_t* sums, int cells) {
  for (int x = 0; x < 4 * cells; x += kBytes) {
    VI16 pairs = words(0);
    for (int y = 0; y < 4; ++y) {
      hwy::Prefetch(own.row(y + 4) + x);
      pairs += sum_pairs(load(warped.row(y) + x)) - sum_pairs(load(own.row(y) + x));
    }
    store(dot_words(pairs, words(1)), sums + x / 4);
  }
}

void subtract(ConstBytes own, ConstBytes warped, const int32_t* sums, Bytes detail, int32_t* mean,
              int32_t* misfit, int cells) {
  for (int x = 0; x < 4 * cells; x += kBytes) {
    VI32 sum = ints(0);
    for (int k = -2; k <= 2; ++k) sum += load(sums + x / 4 + k);
    const VI32 level = hn::ShiftRight<16>(sum * ints(819) + ints(32768));
    const auto like = hn::Lt(hn::Abs(level), ints(kUnlikeMean + 1));
    const VI8 kept = hn::BitCast(i8, hn::VecFromMask(i32, like));
    const VI8 spread = hn::BitCast(i8, hn::And(level, ints(0xFF)) * ints(0x01010101));
    VI16 pairs = words(0);
    for (int y = 0; y < 4; ++y) {
      const VI8 difference =
          hn::SaturatedSub(centred(load(warped.row(y) + x)), centred(load(own.row(y) + x)));
      const VU8 value = biased(hn::And(hn::SaturatedSub(difference, spread), kept));
      store(value, detail.row(y) + x);
      pairs += sum_pairs(distance(value, bytes(128)));
    }
    store(hn::IfThenElseZero(like, level), mean + x / 4);
    store(hn::IfThenElse(like, dot_words(pairs, words(1)), ints(kUnlikeMisfit)), misfit + x / 4);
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

void smooth_misfit(const int32_t* misfit, int32_t* to, int cells) {
  loops::smooth_misfit(misfit, to, cells);
}

void merge(const CellFits& first, const CellFits& second, int32_t* share, int cells) {
  loops::merge(first, second, share, cells);
}

void write_context(const CellFits& from, uint8_t* context, int cells) {
  loops::write_context(from, context, cells);
}

const WarpKernels* table() {
  static constexpr WarpKernels all{warp,          sum_differences, subtract,     blend,
                                   smooth_misfit, merge,           write_context};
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
