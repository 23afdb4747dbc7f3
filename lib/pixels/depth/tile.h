// What the samples of a depth tile mean. docs/depth-format.md defines them.
#pragma once

#include <cstdint>

namespace mvd {

/// Each chroma sample says which of two luma samples are unknown: U for the upper pair of its 2x2
/// block, V for the lower. In this order, a level that is read as its neighbour spoils one sample.
constexpr int kMaskStep = 85;
constexpr uint8_t mask_sample(bool left_unknown, bool right_unknown) {
  return kMaskStep * (left_unknown ? 3 - int{right_unknown} : int{right_unknown});
}
constexpr bool left_is_unknown(int sample) { return sample >= 128; }
constexpr bool right_is_unknown(int sample) { return sample >= 43 && sample < 213; }

/// The fine tile is a triangle wave of the code. It has no jumps for the encoder to blur, and is
/// 2 ^ `bits` times as steep as the coarse tile.
constexpr uint8_t fine_sample(int code, int bits) {
  const int phase = (code >> (8 - bits)) & 511;
  return phase < 256 ? phase : 511 - phase;
}

}  // namespace mvd
