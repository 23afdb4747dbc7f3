// The rate and the pace for a link whose packets another mends, as webrtcbin does. It has no clock;
// times are in seconds.
#pragma once

#include <deque>
#include <span>

#include "link/congestion.h"
#include "link/link_stats.h"
#include "sender/link_wish.h"

namespace mvd {

class RateFollower {
 public:
  struct Report {
    double sent = 0;
    std::optional<double> arrived;  ///< On the receiver's clock. Empty if it was lost.
    size_t bytes = 0;               ///< Of the payload.
  };

  /// Bits a second, with every header. `others` of them go by the link unreported.
  RateFollower(double floor, double ceiling, double others)
      : congestion_(std::min(floor, ceiling), ceiling),
        floor_(floor),
        ceiling_(ceiling),
        others_(others) {}
  void set_ceiling(double ceiling) {
    congestion_.set_limits(std::min(floor_, ceiling), ceiling_ = ceiling);
  }

  /// For each packet that is about to leave: how long it should wait first.
  double send(size_t bytes, double now);
  /// In the order of sending.
  void take(std::span<const Report> reports, double now);
  /// Once for each cut in rate.
  std::optional<RateCut> take_cut() { return congestion_.take_cut(); }
  LinkWish wish(double now) const;
  LinkStats stats(double now) const;

 private:
  Congestion congestion_;
  double floor_;
  double ceiling_;
  double others_;
  std::optional<double> last_sent_;
  std::deque<double> unreported_;  // When each left.
  double free_at_ = 0;             // For the next packet.
  double heard_at_ = -INFINITY;
  RecentLeast round_trip_{1};  // Reports wait at the receiver, so the least is the truest.
  Meter payload_;
  Meter headers_;
  Meter judged_{4};
  Meter lost_{4};
  LinkStats stats_;
};

}  // namespace mvd
