// What the times of packets' arrivals show of a path: its queue, its pace and its silences. Times
// are in seconds.
#pragma once

#include <deque>
#include <optional>

#include "link/meter.h"

namespace mvd {

/// Of a full packet.
constexpr double kPacketBits = 9600;

class Arrivals {
 public:
  /// In the order of sending. `arrived` is on the receiver's clock. `bits` stands for all that was
  /// sent since the packet before, and `rate` is what the path is thought to carry.
  void add(double sent, double arrived, double bits, double rate, double now);
  /// The receiver's clock is another.
  void forget() { *this = Arrivals(); }
  /// That much of the delay is no queue, but the path's own. If it soon falls by much, it was a
  /// queue after all, as TCP's can stay level for seconds.
  void take_as_path(double queue, double now);
  /// The rest need this.
  bool are_enough() const { return samples_.size() >= 3; }

  /// How long the path has lately carried nothing while a packet waited, as radios do.
  double silence() const { return silence_; }
  /// Whether those silences are long enough to tell of Wi-Fi or a cell, whose dips pass.
  bool is_radio() const { return silence_ > kRadioSilence; }
  /// The least delay, beyond the path's own, of the packets that came in the last `seconds`.
  double least_queue(double seconds) const;
  /// Bits a second while packets last waited in a row; empty if too few did. One silence that is
  /// longer than the others is left out, since it says nothing of the time after it.
  std::optional<double> delivery_rate(double seconds) const;
  /// The share of the last `seconds` in which one of our packets was waiting or crossing.
  double busy_share(double seconds) const;

 private:
  static constexpr double kRadioSilence = 0.01;

  struct Sample {
    double arrived;
    double bits;
    double queue;  ///< Its delay, beyond the least.
    double turn;   ///< The part of that in which none of ours was ahead of it.
  };

  struct Doubt {
    RecentLeast old_base;
    double level;
    double until;
  };

  std::deque<Sample> samples_;
  std::optional<Doubt> doubt_;
  RecentLeast base_{30};
  double silence_ = 0;
  double last_turn_ = 0;  // Whole.
  double peak_rate_ = 0;
};

}  // namespace mvd
