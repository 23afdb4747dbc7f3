#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

namespace mvd {

/// A sum that fades, as an amount a second over about `memory` seconds.
class Meter {
 public:
  explicit Meter(double memory = 1) : memory_(memory) {}

  void add(double amount, double now) {
    rate_ = rate(now) + amount / memory_;
    at_ = now;
  }
  double rate(double now) const { return rate_ * std::exp(std::min(at_ - now, 0.0) / memory_); }

 private:
  double memory_;
  double rate_ = 0;
  double at_ = 0;
};

/// The least of the last one or two spans of time.
class RecentLeast {
 public:
  explicit RecentLeast(double span) : span_(span) {}

  void add(double value, double now) {
    if (now - began_ > span_) {
      before_ = std::exchange(least_, value);
      began_ = now;
    }
    least_ = std::min(least_, value);
  }
  void forget() { *this = RecentLeast(span_); }
  /// Infinite before the first.
  double get() const { return std::min(least_, before_); }

 private:
  double span_;
  double began_ = -INFINITY;
  double least_ = INFINITY;
  double before_ = INFINITY;
};

}  // namespace mvd
