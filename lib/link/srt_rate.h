// The rate for a link that SRT runs, from its own statistics. A queue on the way lengthens the
// round trip, and one that is too long loses packets. It has no clock; `now` is in seconds.
#pragma once

#include <algorithm>
#include <cmath>

#include "sender/link_wish.h"

namespace mvd {

class SrtRate {
 public:
  /// For `observe`.
  static constexpr double kStepSeconds = 0.2;

  /// In kbit/s. It starts at the ceiling.
  void set_limits(double floor, double ceiling) {
    if (kbit_rate_ >= ceiling_) kbit_rate_ = ceiling;
    floor_ = std::min(floor, ceiling);
    ceiling_ = ceiling;
    kbit_rate_ = std::clamp(kbit_rate_, floor_, ceiling_);
  }

  /// `dropped` counts packets since the start. Gives the reason for a cut, and else null.
  const char* observe(double round_trip_ms, double dropped, double now) {
    // The least rises slowly, in case the route has changed.
    least_ms_ = std::min(least_ms_ + kStepSeconds, round_trip_ms);
    const bool is_queued = round_trip_ms > least_ms_ + kMostQueueMs;
    const bool is_draining = round_trip_ms < kDraining * last_ms_;
    const bool has_dropped = dropped > dropped_;
    last_ms_ = round_trip_ms;
    dropped_ = dropped;
    if (has_dropped || (is_queued && !is_draining)) {
      if (now - cut_at_ <= kCutSeconds) return nullptr;
      kbit_rate_ = std::max(kbit_rate_ * kCut, floor_);
      cut_at_ = now;
      return has_dropped ? "SRT has dropped packets" : "the round trip shows a queue";
    }
    if (!is_queued && now - cut_at_ > kCalmSeconds)
      kbit_rate_ = std::min(kbit_rate_ * kGrowth, ceiling_);
    return nullptr;
  }

  /// None at the ceiling, where the stream is as the user set it.
  LinkWish wish() const {
    if (kbit_rate_ >= ceiling_) return {};
    return {.kbit_rate = std::round(kbit_rate_), .buffer_ms = kBufferMs};
  }

 private:
  /// SRT smooths its round trip, so a cut takes this long to show.
  static constexpr double kCutSeconds = 0.6;
  static constexpr double kCalmSeconds = 2;
  static constexpr double kMostQueueMs = 50;
  static constexpr double kDraining = 0.95;
  static constexpr double kCut = 0.7;
  static constexpr double kGrowth = 1.06;
  static constexpr int kBufferMs = 200;

  double floor_ = 0;
  double ceiling_ = 0;
  double kbit_rate_ = 0;
  double least_ms_ = INFINITY;
  double last_ms_ = INFINITY;
  double dropped_ = 0;
  double cut_at_ = -INFINITY;
};

}  // namespace mvd
