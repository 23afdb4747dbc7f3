// Steers an encoder that looks ahead. That shares the bits out among the pictures that it sees, and
// guards the buffer. This finds the steady quality at which the stream comes to its bitrate.
#pragma once

#include <map>

#include "codec/encoder.h"
#include "sender/rate/rate_control.h"

namespace mvd {

class QualityControl {
 public:
  /// As an instant goes in. `likely_qp` serves until the first has come out.
  Pace next(uint64_t instant, const RateControl::Turn& turn, double likely_qp);
  /// As one has come out whole, in any order.
  void coded(uint64_t instant, int64_t bytes, double quality, bool keyframe);
  /// Side data beyond `Turn::added_bytes`.
  void add(int64_t bytes) { late_bits_ += 8 * static_cast<double>(bytes); }

  /// As RateControl's.
  double novelty() const;
  double steady_qp() const;

 private:
  /// Its cost is the bits that it would take at a level of 0.
  struct Spent {
    double seconds;
    double cost;
  };

  double key_offset() const;
  double others_cost() const;
  double interval_seconds() const;

  RateControl::Turn turn_;
  std::map<uint64_t, RateControl::Turn> held_;
  double level_ = 0;  // The quality, less what is due to the size.
  double key_cost_ = 0;
  std::deque<Spent> others_;
  double scene_seconds_ = 0;
  double late_bits_ = 0;
  double side_rate_ = 0;
  double queue_ = 0;   // Bits, on the link.
  double debt_ = 0;    // The same, but for what is `spread_`; it may be a little below 0.
  double spread_ = 0;  // Of the last keyframe's bits, those that later instants are yet to pay.
  double key_bits_ = 0;
};

}  // namespace mvd
