// What a sender has learnt of its path, by which it reads a lack of reports. Times are in seconds.
#pragma once

#include "link/meter.h"

namespace mvd {

class PathHabits {
 public:
  /// For each packet, in the order of sending. `arrived` is on the receiver's clock, and `waited`
  /// is its round trip, beyond the least.
  void delivered(double arrived, double waited, double now) {
    lost_in_a_row_ = 0;
    const double gap = arrived - std::exchange(last_arrived_, arrived);
    holds_packets_ |= std::min(gap, waited) > kHeldSeconds && now - outage_at_ > kOutageMemory;
    least_way_back_.add(now - arrived, now);
    const double lateness = std::min(now - arrived - least_way_back_.get(), kMostLateness);
    lateness_ = std::max(report_lateness(now), lateness);
    heard_at_ = now;
  }
  void lost(double now) {
    if (++lost_in_a_row_ < kOutagePackets) return;
    holds_packets_ = false;
    outage_at_ = now;
  }

  /// Whether its silences have lately only held the packets up, as a cell's do. An outage loses
  /// them.
  bool holds_packets() const { return holds_packets_; }
  /// By how much reports have lately been slower than the quickest, on their own way.
  double report_lateness(double now) const {
    return lateness_ * std::exp(std::min(heard_at_ - now, 0.0) / kLatenessMemory);
  }

 private:
  static constexpr double kHeldSeconds = 0.06;
  static constexpr int kOutagePackets = 3;
  static constexpr double kOutageMemory = 20;
  static constexpr double kMostLateness = 0.07;
  static constexpr double kLatenessMemory = 2;

  bool holds_packets_ = false;
  int lost_in_a_row_ = 0;
  double outage_at_ = -INFINITY;
  double last_arrived_ = INFINITY;
  RecentLeast least_way_back_{15};
  double lateness_ = 0;
  double heard_at_ = 0;
};

}  // namespace mvd
