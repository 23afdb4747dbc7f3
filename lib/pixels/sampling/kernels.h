// The two passes of the scaler, and the polish.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "image/dispatch.h"
#include "pixels/sampling/polish.h"

namespace mvd {

constexpr int kMostScalerTaps = 24;

/// A filter whose phases come round: each group takes `from_step` samples to `to_step` results.
struct GroupFilter {
  static constexpr int kResults = 8;  ///< At most, in a group.

  int from_step = 0;
  int to_step = 0;
  int taps = 0;                           ///< Even.
  std::array<uint8_t, kResults> first{};  ///< Each result's first sample in the group; 14 at most.
  /// Of 128. Two neighbours' magnitudes sum to less than 256, and so do all.
  std::array<std::array<int16_t, kMostScalerTaps>, kResults> weights{};

  // The same for vectors, by pair of taps; see `finish`.
  using Lanes = std::array<uint8_t, size_t{2} * kResults>;
  Lanes places{};
  std::array<Lanes, kMostScalerTaps / 2> magnitudes{};
  std::array<Lanes, kMostScalerTaps / 2> flips{};
  std::array<int16_t, kResults> bias{};

  /// Call it once the fields above those are set.
  void finish();
};

struct ScalerKernels {
  /// Each result is the sum of weight * (sample - 128). Padded at both ends (see image/buffer.h).
  void (*across)(const uint8_t* from, const GroupFilter& filter, int16_t* to, int width);
  /// to[x] = clamp(128 + (32 + the sum of (rows[k][x] * weights[k] + 128) / 256) / 64), where
  /// division rounds down and weights are as above. It writes exactly `width` samples.
  /// `fractions`, unless it is null, gets four times the remainder of the last division.
  void (*down)(const int16_t* const* rows, const int16_t* weights, int count, uint8_t* to,
               uint8_t* fractions, int width);
  /// to = clamp((128 * own + fraction / 2 + the sum of weight * tap) / 128); that sum wraps at 16
  /// bits. It writes exactly `row.width` samples.
  void (*polish)(const PolishRow& row, const Polish& polish, uint8_t* to);
};
MVD_DECLARE_KERNELS(ScalerKernels);

}  // namespace mvd
