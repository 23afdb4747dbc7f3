// A kernel that is a plain loop, which the compiler turns into vectors.
#pragma once

#include "pixels/disparity/field.h"
#include "pixels/disparity/kernels.h"

namespace mvd::loops {

/// Where the tip of a V through three costs lies, in sixteenths of a level from the middle one.
MVD_LOOP int tip_q4(int rise_below, int rise_above) {
  // The quotient of such small numbers is exact once truncated, and vectors divide only floats.
  const int most = std::max(rise_below, rise_above);
  const auto steeper = static_cast<float>(most | ((most - 1) >> 8 & 1));  // Never zero.
  return ((rise_below - rise_above) * static_cast<int>(float{8 << 12} / steeper) + 2048) >> 12;
}

MVD_LOOP void interpolate(const Winners& given, int least, int16_t* __restrict disparity_q4,
                          int width) {
  const Winners from = given;
  for (int x = 0; x < round_up(width, kVectorSpan); ++x) {
    disparity_q4[x] = static_cast<int16_t>((least + from.level[x]) * 16 +
                                           tip_q4(from.rise_below[x], from.rise_above[x]));
  }
}

}  // namespace mvd::loops
