#pragma once

#include "pixels/warp/kernels.h"

namespace mvd {

/// The first of the four samples that give column `x`, kept within the row's border.
constexpr int first_tap_q3(int x, int shift_q3, int width) {
  return std::clamp(x + (shift_q3 >> 3) - 1, -4, width);
}

inline uint8_t cubic_at(const uint8_t* row, int x, int shift_q3, int width) {
  const uint8_t* at = row + first_tap_q3(x, shift_q3, width);
  const auto& taps = kCubic[2 * (shift_q3 & 7)];
  return clamp_u8((at[0] * taps[0] + at[1] * taps[1] + at[2] * taps[2] + at[3] * taps[3] + 32) >>
                  6);
}

}  // namespace mvd
