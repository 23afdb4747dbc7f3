#pragma once

#include <cstdint>

namespace mvd {

/// SplitMix64. The standard distributions differ between libraries; a seed must mean one scene.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(seed) {}

  uint64_t next() {
    uint64_t z = state_ += 0x9E3779B97F4A7C15;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
    return z ^ (z >> 31);
  }
  /// From `least` to `most`, both included.
  int integer(int least, int most) { return least + static_cast<int>(next() % (most - least + 1)); }
  float real(float least, float most) {
    return least + (most - least) * static_cast<float>(next() >> 40) / (1 << 24);
  }
  bool chance(float probability) { return real(0, 1) < probability; }
  /// Close to Gaussian, with a standard deviation of 1.
  float normal() {
    float sum = 0;
    for (int k = 0; k < 3; ++k) sum += real(-1, 1);
    return sum;
  }

 private:
  uint64_t state_;
};

}  // namespace mvd
