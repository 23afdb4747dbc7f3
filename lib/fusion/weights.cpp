#include "fusion/weights.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace mvd {

const char* name(Method method) {
  constexpr std::array kNames{"lanczos", "wiener", "paper", "wfip", "learned"};
  return kNames.at(static_cast<size_t>(method));
}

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
