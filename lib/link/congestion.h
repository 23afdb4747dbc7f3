// Estimates the rate that a link can take, from when each packet left and came. The signal is the
// queue's delay, as in SCReAM (RFC 8298); the rate falls to what was delivered and then grows, as
// in Google's controller. Times are in seconds.
#pragma once

#include <optional>

#include "link/arrivals.h"

namespace mvd {

struct RateCut {
  double from;  ///< Bits a second.
  double to;
  double queue;  ///< In seconds.
  const char* reason;
};

class Congestion {
 public:
  /// Bits a second. It starts at the ceiling.
  Congestion(double floor, double ceiling) : floor_(floor), ceiling_(ceiling), rate_(ceiling) {}
  void set_limits(double floor, double ceiling);

  /// In the order of sending. `arrived` is on the receiver's clock. `bits` stands for all that was
  /// sent since the packet before.
  void delivered(double sent, double arrived, double bits, double now);
  void lost(double now);
  /// After each report.
  void update(double round_trip, double now);
  /// Another receiver has another clock.
  void forget_clock();

  double rate() const { return rate_; }
  /// Bits a second at which a picture's packets are to leave: as fast as the link has shown it
  /// takes them.
  double pace() const { return pace_gain_ * rate_; }
  /// The share of recent packets, with an outage counted as two.
  double loss(double now) const;
  /// The last cut in rate, once.
  std::optional<RateCut> take_cut() { return std::exchange(cut_, std::nullopt); }
  /// True once for each time that the path itself has become longer.
  bool take_new_route() { return std::exchange(has_new_route_, false); }
  /// Whether the path has lately fallen silent, as Wi-Fi and cells do.
  bool is_radio() const { return arrivals_.is_radio(); }
  /// For how long there has been a queue.
  double queued_seconds(double now) const { return std::max(now - queued_since_, 0.0); }
  /// Whether another flow keeps the queue full, so that only loss tells of congestion.
  bool is_competing() const { return competing_; }

 private:
  static constexpr double kLeastPaceGain = 1.4;

  double target_queue() const;
  double standing_queue() const;
  double spare_for_loss(double now) const;
  double rise() const;
  double growth(double now) const;
  void give_way(double queue, double round_trip, double now);
  void follow_delay(double round_trip, double step, double now);
  bool finds_new_route(double queue, double now);
  void compete(double round_trip, double step, double now);
  void cut(double rate, const char* reason, double now);
  void lower(double rate, const char* reason);

  double floor_;
  double ceiling_;
  double rate_;
  double pace_gain_ = kLeastPaceGain;
  Arrivals arrivals_;
  Meter packets_{2};
  Meter losses_{2};
  Meter delivered_{1};
  Meter allowed_{1};
  double usage_ = 1;  // The share of that which was sent, when the queue began.
  int lost_in_a_row_ = 0;
  bool has_new_loss_ = false;
  bool has_new_sample_ = false;
  double updated_at_ = -INFINITY;
  std::optional<RateCut> cut_;
  double cut_at_ = -INFINITY;
  double capacity_ = INFINITY;  // At the last congestion.
  double proved_rate_ = 0;
  double queued_since_ = INFINITY;
  double queue_at_check_ = 0;
  double rate_before_queue_ = 0;
  double calm_since_ = -INFINITY;
  double level_ = 0;  // A queue that has stayed as it is.
  double level_since_ = 0;
  double route_changed_at_ = -INFINITY;
  bool has_new_route_ = false;
  bool competing_ = false;
  double tested_at_ = 0;
  double rate_before_test_ = 0;  // 0 between tests.
};

}  // namespace mvd
