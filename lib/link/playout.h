// Gives pictures and sound their times on the receiver's clock. Both keep the sender's spacing, and
// move together as the path's delay or the clocks drift.
#pragma once

#include "link/meter.h"
#include "link/wire/rtp.h"

namespace mvd {

class Playout {
 public:
  /// A first picture takes long to code and to send. This is when one of `timestamp` could be here.
  void expect(uint32_t timestamp, double now) {
    if (!std::exchange(has_begun_, true)) offset_ = now - seconds_of(ticks_ = timestamp);
  }

  void note_picture(uint32_t timestamp, double arrived) {
    expect(timestamp, arrived);
    ticks_ = unwrap_ticks(timestamp, ticks_);
    transit_.add(arrived - seconds_of(ticks_), arrived);
    const double error = transit_.get() - offset_;
    const double step = std::clamp(arrived - std::exchange(noted_at_, arrived), 0.0, kLongestStep);
    const double pace = error > kLate ? kCatchingUp : error < -kEarly ? kEasing : kDrift;
    offset_ += std::abs(error) > kJump ? error : std::clamp(error, -pace * step, pace * step);
  }

  /// These two timestamps are of one moment.
  void relate(uint32_t video, uint32_t sound) { pair_ = {video, sound}; }

  double video_time(uint32_t timestamp) const {
    return offset_ + seconds_of(unwrap_ticks(timestamp, ticks_));
  }
  /// Empty until it has been related to the video.
  std::optional<double> sound_time(uint32_t timestamp, double clock_rate) const {
    if (!pair_ || !has_begun_) return std::nullopt;
    return video_time(pair_->first) + static_cast<int32_t>(timestamp - pair_->second) / clock_rate;
  }

 private:
  // Past these, pictures would be late, or wait for nothing.
  static constexpr double kLate = 0.04;
  static constexpr double kEarly = 0.015;
  static constexpr double kJump = 1;
  static constexpr double kLongestStep = 0.2;
  // Seconds a second.
  static constexpr double kDrift = 0.001;
  static constexpr double kEasing = 0.02;
  static constexpr double kCatchingUp = 0.3;

  bool has_begun_ = false;
  double offset_ = 0;
  int64_t ticks_ = 0;
  double noted_at_ = 0;
  RecentLeast transit_{2};
  std::optional<std::pair<uint32_t, uint32_t>> pair_;
};

}  // namespace mvd
