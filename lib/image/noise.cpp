#include "image/noise.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace mvd {

int noise_step(double rms_error) {
  if (rms_error <= 0) return 0;
  return static_cast<int>(
      std::clamp<long>(std::lround(4 * std::log2(4 * rms_error)), 1, kMostNoise));
}

int noise_q4(int step) {
  constexpr std::array kQuarterOctaves{256, 304, 362, 431};
  return (kQuarterOctaves[step % 4] << (step / 4)) >> 6;
}

}  // namespace mvd
