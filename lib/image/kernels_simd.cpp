#include "image/kernels.h"

#include <algorithm>
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "image/kernels_simd.cpp"
#include <hwy/foreach_target.h>

#include "image/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace mvd::HWY_NAMESPACE {
namespace {
#if HWY_TARGET == HWY_SCALAR
const ImageKernels* table() { return &plain_kernels<ImageKernels>(); }
#else

const ImageKernels& plain() { return plain_kernels<ImageKernels>(); }

template <int kCount>
bool sum_rows(const uint8_t* const* given_rows, const int* given_weights, int count, uint8_t* to,
              int width) {
  // Local copies cannot alias the bytes that are stored, so they stay in registers.
  const uint8_t* rows[kCount];
  VI16 pairs[kCount / 2];
  std::array<int, kCount> weights{};
  std::copy_n(given_weights, std::min(count, kCount), weights.begin());
  for (int k = 0; k < kCount; ++k) rows[k] = given_rows[std::min(k, count - 1)];
  // With the largest weight beside the smallest, no pair of products saturates.
  const auto move = [&](auto from, int to) {
    std::swap(rows[from - weights.begin()], rows[to]);
    std::swap(*from, weights[to]);
  };
  move(std::max_element(weights.begin(), weights.end()), 0);
  move(std::min_element(weights.begin() + 1, weights.end()), 1);
  for (int k = 0; k < kCount; k += 2)
    pairs[k / 2] = words((weights[k] & 255) + 256 * weights[k + 1]);
  return cover(width, kBytes, [&](int x) HWY_ATTR {
    // Summing around mid-grey keeps the result within 16 bits.
    RowSums sums(words(64 + (RowSums::kCentre - 128) * 128));
    HWY_UNROLL(8)
    for (int k = 0; k < kCount; k += 2)
      sums.add(load(rows[k] + x), load(rows[k + 1] + x), pairs[k / 2]);
    store(pack_blocks(hn::ShiftRight<7>(sums.lower) + words(128),
                      hn::ShiftRight<7>(sums.upper) + words(128)),
          to + x);
  });
}

void weighted_sum(const uint8_t* const* rows, const int* weights, int count, uint8_t* to,
                  int width) {
  const auto sum = count <= 4   ? sum_rows<4>
                   : count <= 6 ? sum_rows<6>
                   : count <= 8 ? sum_rows<8>
                                : sum_rows<16>;
  if (count > 16 || !sum(rows, weights, count, to, width)) {
    plain().weighted_sum(rows, weights, count, to, width);
  }
}

void take_even(const uint8_t* from, uint8_t* to, int width) {
  const bool done = cover(width, kBytes, [&](int x) HWY_ATTR {
    store(hn::ConcatEven(u8, load(from + 2 * x + kBytes), load(from + 2 * x)), to + x);
  });
  if (!done) plain().take_even(from, to, width);
}

void interleave(const uint8_t* evens, const uint8_t* odds, uint8_t* to, int pairs) {
  const hn::Rebind<uint8_t, decltype(i16)> half;
  const bool done = cover(pairs, kBytes / 2, [&](int x) HWY_ATTR {
    store(join(hn::PromoteTo(i16, hn::LoadU(half, evens + x)),
               hn::PromoteTo(i16, hn::LoadU(half, odds + x))),
          to + 2 * x);
  });
  if (!done) plain().interleave(evens, odds, to, pairs);
}

void halve(const uint8_t* upper, const uint8_t* lower, uint8_t* to, int width) {
  const auto means = [&](int x) HWY_ATTR {
    const VI16 sum = sum_pairs(load(upper + x)) + sum_pairs(load(lower + x));
    return hn::BitCast(u8, hn::ShiftRight<2>(sum + words(2)));
  };
  const bool done = cover(width, kBytes, [&](int x) HWY_ATTR {
    store(hn::ConcatEven(u8, means(2 * x + kBytes), means(2 * x)), to + x);
  });
  if (!done) plain().halve(upper, lower, to, width);
}

int32_t squared_error(const uint8_t* a, const uint8_t* b, int width) {
  VI32 sum = ints(0);
  int x = 0;
  for (; x + kBytes <= width; x += kBytes) {
    const VU8 error = distance(load(a + x), load(b + x));
    sum += dot_words(even(error), even(error)) + dot_words(odd(error), odd(error));
  }
  return hn::GetLane(hn::SumOfLanes(i32, sum)) + plain().squared_error(a + x, b + x, width - x);
}

const ImageKernels* table() {
  static constexpr ImageKernels all{weighted_sum, take_even, interleave, halve, squared_error};
  return &all;
}

#endif
}  // namespace
}  // namespace mvd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace mvd {
MVD_DISPATCH_KERNELS(ImageKernels)
}  // namespace mvd
#endif
