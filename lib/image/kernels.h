// Row kernels for resampling. They touch exactly `width` results, so they can work on memory that
// is not ours. Results must not overlap sources.
#pragma once

#include <cstdint>

#include "image/dispatch.h"

namespace mvd {

struct ImageKernels {
  /// to[x] = clamp(round(sum of rows[k][x] * weights[k] / 128)). The weights sum to 128, each is
  /// within -128..127, and their magnitudes sum to less than 256.
  void (*weighted_sum)(const uint8_t* const* rows, const int* weights, int count, uint8_t* to,
                       int width);
  /// to[x] = from[2x]. Reads 2 * width samples.
  void (*take_even)(const uint8_t* from, uint8_t* to, int width);
  /// to[2x] = evens[x], to[2x + 1] = odds[x], for x below `pairs`.
  void (*interleave)(const uint8_t* evens, const uint8_t* odds, uint8_t* to, int pairs);
  /// to[x] = the rounded mean of the 2x2 block at 2x.
  void (*halve)(const uint8_t* upper, const uint8_t* lower, uint8_t* to, int width);
  /// The sum of squared differences. `width` is at most 16384.
  int32_t (*squared_error)(const uint8_t* a, const uint8_t* b, int width);
};
MVD_DECLARE_KERNELS(ImageKernels);

}  // namespace mvd
