// How much work a receiver that is short of CPU leaves out. Times are running times in nanoseconds.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

namespace mvd {

enum class Effort : uint8_t { kFull, kInterpolate, kDrop };

/// Gives up fusion first, and whole instants only if interpolated ones are late too.
class Shedder {
 public:
  static constexpr int64_t kSecond = 1'000'000'000;
  /// However late it is, the picture moves this often.
  static constexpr int64_t kLongestFreeze = kSecond / 2;

  /// The instant of `time` reached the sink `lateness` too late; negative is early.
  void report(int64_t time, int64_t lateness) {
    // Restoring takes time that no latency covers, so a little lateness is usual.
    if (lateness <= period_ / 2) return;
    if (!cheap_since_) {
      // Each failed return to fusion doubles the wait for the next, so the picture does not pulse.
      const bool relapse = resumed_ && time - *resumed_ < 2 * wait_;
      wait_ = relapse ? std::min(2 * wait_, kLongestWait) : kSecond;
      cheap_since_ = last_ + 1;
    } else if (time >= *cheap_since_) {
      drop_until_ = time + lateness;
    }
    last_late_ = std::max(time, last_);
  }

  /// For each instant, in order.
  Effort plan(int64_t time) {
    if (time < last_) *this = Shedder();
    if (last_ >= 0 && time > last_) period_ = time - last_;
    last_ = time;
    if (time < drop_until_ && time - shown_ < kLongestFreeze) return Effort::kDrop;
    shown_ = time;
    if (cheap_since_ && time - last_late_ > wait_) {
      cheap_since_.reset();
      resumed_ = time;
    }
    return cheap_since_ ? Effort::kInterpolate : Effort::kFull;
  }

 private:
  static constexpr int64_t kLongestWait = 32 * kSecond;

  int64_t period_ = kSecond / 30;
  int64_t last_ = -1;
  int64_t shown_ = 0;
  int64_t last_late_ = 0;
  int64_t drop_until_ = 0;
  int64_t wait_ = kSecond;
  std::optional<int64_t> cheap_since_;
  std::optional<int64_t> resumed_;
};

}  // namespace mvd
