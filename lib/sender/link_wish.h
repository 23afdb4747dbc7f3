// What the links that carry a stream ask of its sender.
#pragma once

#include <cmath>
#include <cstdint>

#include "sender/chooser/demand.h"

namespace mvd {

struct LinkWish {
  double kbit_rate = 0;  ///< The most, for the coded stream; 0 for no wish, as for the next.
  int buffer_ms = 0;
  bool is_full = false;             ///< A new picture would only queue.
  bool asks_for_keyframes = false;  ///< Its receiver has shown that it does.
  /// What it has sent is overdue. A new picture can still be on time, but only if it is tiny.
  bool is_behind = false;
  bool is_one_way = false;  ///< It learns of no loss, so damage lasts until a regular keyframe.
  bool is_wide = false;  ///< Pictures cross at once, so coding and restoring are most of the delay.

  bool operator==(const LinkWish&) const = default;
};

/// Rounds a rate down, so that the encoder is not stirred for nothing.
inline double in_steps(double rate) {
  constexpr double kStepsPerDoubling = 32;
  return std::exp2(std::floor(std::log2(rate) * kStepsPerDoubling) / kStepsPerDoubling);
}

}  // namespace mvd
