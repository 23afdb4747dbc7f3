#include "source/live_clock.h"

#include <algorithm>

namespace mvd {
namespace {

constexpr int64_t kMillisecond = 1'000'000;
constexpr int64_t kMostEarliness = 10 * kMillisecond;
constexpr int64_t kMostLateness = 50 * kMillisecond;
/// A camera's own stamp is from before its driver and its decoder, which take their time.
constexpr int64_t kMostOwnLateness = 500 * kMillisecond;
/// Frames that are late for less than this have only been held up on their way.
constexpr int64_t kPatience = 1000 * kMillisecond;
constexpr int64_t kJump = 3000 * kMillisecond;

}  // namespace

LiveClock::LiveClock(bool is_ours)
    : most_lateness_(is_ours ? kMostOwnLateness : kMostLateness),
      offset_(is_ours ? std::optional<int64_t>(0) : std::nullopt) {}

void LiveClock::follow(int64_t own, int64_t now) {
  const int64_t offset = offset_.value_or(now - own);
  const int64_t lateness = now - own - offset;
  int64_t step = 0;
  if (lateness < -kMostEarliness || lateness > kJump) {
    step = lateness;
  } else if (lateness > most_lateness_) {
    least_lateness_ = late_since_ ? std::min(least_lateness_, lateness) : lateness;
    if (now - late_since_.emplace(late_since_.value_or(now)) >= kPatience) step = least_lateness_;
  }
  if (step != 0 || lateness <= most_lateness_) late_since_.reset();
  offset_ = offset + step;
}

int64_t LiveClock::place(std::optional<int64_t> own, int64_t now) {
  if (own) follow(*own, now);
  const int64_t time = own ? *own + offset_.value_or(0) : now;
  return last_.emplace(last_ ? std::max(time, *last_ + kMillisecond) : time);
}

}  // namespace mvd
