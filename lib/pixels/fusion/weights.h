// Everything that the sender tells the receiver about how to fuse: eta.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "image/noise.h"
#include "pixels/sampling/polish.h"

namespace mvd {

enum class Method : uint8_t { kLanczos, kWiener, kPaper, kWfip, kLearned };
const char* name(Method method);

constexpr int kMostWeights = 4096;
constexpr int kMostChoices = 1 << 18;

struct Weights {
  Method method = Method::kLanczos;
  int noise = 0;           ///< A step of the noise scale. Thresholds and gains follow from it.
  std::string set;         ///< The weight set that `deltas` refer to; empty for the built-in one.
  uint16_t set_check = 0;  ///< A checksum of a set that has a name.
  std::vector<int16_t> deltas;  ///< To add to the set's weights. Empty if all are zero.
  std::vector<bool> choices;    ///< For kWfip: the blocks that take the inter-view estimate.
  bool luma_only = false;       ///< For kWiener and kLearned: chroma is only interpolated.
  bool alone =
      false;  ///< For kWiener, in version 2: views are not matched, and their guides are empty.

  PlanePolishes polish{};  ///< In version 4.

  bool is_polished() const { return polish != PlanePolishes(); }
  bool operator==(const Weights&) const = default;
};

}  // namespace mvd
