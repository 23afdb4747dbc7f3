// Vector operations that the kernels share. Included once for each Highway target.
//
// Kernels widen by splitting a vector into its even and odd bytes, or within blocks of 16 bytes, so
// one source is right for every vector length.
#if defined(MVD_IMAGE_SIMD_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef MVD_IMAGE_SIMD_INL_H
#undef MVD_IMAGE_SIMD_INL_H
#else
#define MVD_IMAGE_SIMD_INL_H
#endif

#include <hwy/highway.h>

#include <cstdint>

#if HWY_TARGET != HWY_SCALAR
HWY_BEFORE_NAMESPACE();
namespace mvd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::ScalableTag<uint8_t> u8;
constexpr hn::ScalableTag<int8_t> i8;
constexpr hn::ScalableTag<uint16_t> u16;
constexpr hn::ScalableTag<int16_t> i16;
constexpr hn::ScalableTag<uint32_t> u32;
constexpr hn::ScalableTag<int32_t> i32;
using VU8 = hn::Vec<decltype(u8)>;
using VI8 = hn::Vec<decltype(i8)>;
using VI16 = hn::Vec<decltype(i16)>;
using VI32 = hn::Vec<decltype(i32)>;
constexpr int kBytes = static_cast<int>(hn::MaxLanes(u8));

HWY_INLINE VU8 load(const uint8_t* from) { return hn::LoadU(u8, from); }
HWY_INLINE VI16 load(const int16_t* from) { return hn::LoadU(i16, from); }
HWY_INLINE VI32 load(const int32_t* from) { return hn::LoadU(i32, from); }
HWY_INLINE void store(VU8 value, uint8_t* to) { hn::StoreU(value, u8, to); }
HWY_INLINE void store(VI16 value, int16_t* to) { hn::StoreU(value, i16, to); }
HWY_INLINE void store(VI32 value, int32_t* to) { hn::StoreU(value, i32, to); }
HWY_INLINE VU8 bytes(int value) { return hn::Set(u8, static_cast<uint8_t>(value)); }
HWY_INLINE VI16 words(int value) { return hn::Set(i16, static_cast<int16_t>(value)); }
HWY_INLINE VI32 ints(int value) { return hn::Set(i32, value); }

HWY_INLINE VI16 even(VU8 v) { return hn::And(hn::BitCast(i16, v), words(0xFF)); }
HWY_INLINE VI16 odd(VU8 v) { return hn::BitCast(i16, hn::ShiftRight<8>(hn::BitCast(u16, v))); }

/// Within each block of 16 bytes. For WebAssembly, Highway 1.0.3 does it a byte at a time.
template <class Table, class Indices>
HWY_INLINE Indices pick_bytes(Table table, Indices indices) {
#if HWY_ARCH_WASM
  return Indices{wasm_i8x16_swizzle(table.raw, indices.raw)};
#else
  return hn::TableLookupBytes(table, indices);
#endif
}

/// An index with its top bit set gives zero.
HWY_INLINE VU8 pick_or_zero(VU8 table, VU8 indices) {
#if HWY_ARCH_WASM
  return pick_bytes(table, indices);
#else
  return hn::TableLookupBytesOr0(table, indices);
#endif
}

/// The inverse of `even` and `odd`, for values from 0 to 255.
HWY_INLINE VU8 join(VI16 evens, VI16 odds) {
  return hn::BitCast(u8, hn::Or(evens, hn::ShiftLeft<8>(odds)));
}

/// In each block of 16 bytes: the words of `lower`, then those of `upper`, clamped to 0..255.
HWY_INLINE VU8 pack_blocks(VI16 lower, VI16 upper) {
#if HWY_ARCH_X86 && HWY_MAX_BYTES == 64
  return VU8{_mm512_packus_epi16(lower.raw, upper.raw)};
#elif HWY_ARCH_X86 && HWY_MAX_BYTES == 32
  return VU8{_mm256_packus_epi16(lower.raw, upper.raw)};
#elif HWY_ARCH_WASM
  return VU8{wasm_u8x16_narrow_i16x8(lower.raw, upper.raw)};
#else
  static_assert(kBytes == 16);
  const hn::Half<decltype(u8)> half;
  return hn::Combine(u8, hn::DemoteTo(half, upper), hn::DemoteTo(half, lower));
#endif
}

HWY_INLINE VU8 join_clamped(VI16 evens, VI16 odds) {
  alignas(16) static constexpr uint8_t kZip[16] = {0, 8,  1, 9,  2, 10, 3, 11,
                                                   4, 12, 5, 13, 6, 14, 7, 15};
  return pick_bytes(pack_blocks(evens, odds), hn::LoadDup128(u8, kZip));
}

HWY_INLINE VU8 distance(VU8 a, VU8 b) {
#if HWY_ARCH_ARM_A64
  return VU8(vabdq_u8(a.raw, b.raw));
#else
  return hn::Or(hn::SaturatedSub(a, b), hn::SaturatedSub(b, a));
#endif
}

/// Between 0..255 and -128..127.
HWY_INLINE VI8 centred(VU8 v) { return hn::BitCast(i8, hn::Xor(v, bytes(128))); }
HWY_INLINE VU8 biased(VI8 v) { return hn::Xor(hn::BitCast(u8, v), bytes(128)); }

/// In each 16-bit lane: the two unsigned bytes of `samples` times the two signed bytes of
/// `weights`, summed with saturation. Highway 1.0.3 has no name for this x86 instruction.
template <class Samples, class Weights>
HWY_INLINE Weights dot_pairs(Samples samples, Weights weights) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_SSSE3
  if constexpr (sizeof(Weights) == 16) {
    return Weights{_mm_maddubs_epi16(samples.raw, weights.raw)};
  } else if constexpr (sizeof(Weights) == 32) {
    return Weights{_mm256_maddubs_epi16(samples.raw, weights.raw)};
  } else {
    return Weights{_mm512_maddubs_epi16(samples.raw, weights.raw)};
  }
#else
  const hn::DFromV<Weights> d;
  const hn::RebindToUnsigned<decltype(d)> du;
  const auto low = hn::And(hn::BitCast(d, samples), hn::Set(d, 0xFF));
  const auto high = hn::BitCast(d, hn::ShiftRight<8>(hn::BitCast(du, samples)));
  return hn::SaturatedAdd(hn::Mul(low, hn::ShiftRight<8>(hn::ShiftLeft<8>(weights))),
                          hn::Mul(high, hn::ShiftRight<8>(weights)));
#endif
}

/// `sum` plus the same, where no pair of products saturates.
template <class Samples>
HWY_INLINE VI16 add_pairs(VI16 sum, Samples samples, VI16 weights) {
#if HWY_ARCH_X86
  return sum + dot_pairs(samples, weights);
#else
  return sum + even(samples) * hn::ShiftRight<8>(hn::ShiftLeft<8>(weights)) +
         odd(samples) * hn::ShiftRight<8>(weights);
#endif
}

/// Adds rows of bytes by their weights, for the lower and the upper half of each block. It takes
/// `kCentre` from each byte, which the caller's `start` makes up for. No two products may saturate.
struct RowSums {
  static constexpr int kCentre = HWY_ARCH_ARM_A64 ? 128 : 0;

  HWY_INLINE explicit RowSums(VI16 start) : lower(start), upper(start) {}

  /// Each lane of `weights` holds the signed bytes for `a` and for `b`.
  HWY_INLINE void add(VU8 a, VU8 b, VI16 weights) {
#if HWY_ARCH_ARM_A64
    const int8x16_t both = hn::BitCast(i8, weights).raw;
    add(centred(a), VI8(vdupq_laneq_s8(both, 0)));
    add(centred(b), VI8(vdupq_laneq_s8(both, 1)));
  }
  HWY_INLINE void add(VI8 samples, VI8 weights) {
    lower = VI16(vmlal_s8(lower.raw, vget_low_s8(samples.raw), vget_low_s8(weights.raw)));
    upper = VI16(vmlal_high_s8(upper.raw, samples.raw, weights.raw));
#else
    lower = add_pairs(lower, hn::InterleaveLower(u8, a, b), weights);
    upper = add_pairs(upper, hn::InterleaveUpper(u8, a, b), weights);
#endif
  }

  VI16 lower;
  VI16 upper;
};

/// In each 16-bit lane: the sum of its two bytes.
template <class Samples>
HWY_INLINE auto sum_pairs(Samples samples) {
  using Words = hn::Repartition<int16_t, hn::DFromV<Samples>>;
#if HWY_ARCH_WASM
  return hn::Vec<Words>{wasm_u16x8_extadd_pairwise_u8x16(samples.raw)};
#elif HWY_ARCH_ARM_A64
  return hn::Vec<Words>(vreinterpretq_s16_u16(vpaddlq_u8(samples.raw)));
#else
  return dot_pairs(samples, hn::Set(Words(), 0x0101));
#endif
}

/// In each 32-bit lane: the sum of the products of its two 16-bit halves.
HWY_INLINE VI32 dot_words(VI16 a, VI16 b) {
  VI32 second = ints(0);
  const VI32 first = hn::ReorderWidenMulAccumulate(i32, a, b, ints(0), second);
  return hn::RearrangeToOddPlusEven(first, second);
}

/// Calls `body(x)` for steps of `step` that cover [0, width) exactly; the last one overlaps its
/// predecessor. False, and nothing done, if the row is shorter than one step.
template <class Body>
HWY_INLINE bool cover(int width, int step, const Body& body) {
  if (width < step) return false;
  for (int x = 0; x < width; x += step) body(x + step <= width ? x : width - step);
  return true;
}

}  // namespace mvd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif
#endif
