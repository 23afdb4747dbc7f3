// The last step of restoring, at full size: a fitted filter that treats small differences and large
// ones apart, so that it can smooth noise and sharpen edges. docs/stream-format.md defines it.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

namespace mvd {

constexpr int kPolishTaps = 9;
constexpr int kMostPolishWeight = 63;
constexpr int kPolishUnit = 128;
constexpr int kWidePolishClip = 63;
/// The last tap, by which a plane gets brighter or darker.
constexpr int kPolishConstant = 16;

/// All zero leaves a plane as it is.
using PolishWeights = std::array<int16_t, kPolishTaps>;
using PlanePolishes = std::array<PolishWeights, 3>;

/// For one plane.
struct Polish {
  Polish() = default;
  /// `noise_q4` is the coding error of luma, in sixteenths.
  Polish(const PolishWeights& given, int plane, int noise_q4)
      : weights(given),
        distances(plane == 0 ? std::array{1, 2} : std::array{2, 5}),
        clip(std::min(1 + noise_q4 / (plane == 0 ? 8 : 16), kWidePolishClip)) {}

  bool is_idle() const { return weights == PolishWeights(); }

  PolishWeights weights{};
  std::array<int, 2> distances{};
  int clip = 0;
};

/// A row of the enlarged plane, and those that its taps reach. Each has its ends repeated.
struct PolishRow {
  const uint8_t* own;
  std::array<const uint8_t*, 2> above;  ///< These two by `Polish::distances`.
  std::array<const uint8_t*, 2> below;
  const uint8_t* fractions;  ///< What rounding took from `own`, in 256ths, plus a half.
  int width;
};

inline std::array<int, kPolishTaps> polish_taps(const PolishRow& row, const Polish& polish, int x) {
  std::array<int, kPolishTaps> taps{};
  int* next = taps.data();
  const auto add_pair = [&](int one, int other) {
    for (const int clip : {polish.clip, kWidePolishClip})
      *next++ =
          std::clamp(one - row.own[x], -clip, clip) + std::clamp(other - row.own[x], -clip, clip);
  };
  for (int k = 0; k < 2; ++k) {
    add_pair(row.own[x - polish.distances[k]], row.own[x + polish.distances[k]]);
    add_pair(row.above[k][x], row.below[k][x]);
  }
  *next = kPolishConstant;
  return taps;
}

}  // namespace mvd
