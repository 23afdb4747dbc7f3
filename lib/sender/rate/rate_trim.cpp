// With no link, the encoder keeps the user's rate. With one, it gets the link's rate, less what it
// has lately spent over its rates. Some encoders start again with a keyframe for each new rate.
// Those get a cut with room to spare, and a rise only if it is large or a keyframe comes anyway.
#include "sender/rate/rate_trim.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace mvd {
namespace {

constexpr double kMemorySeconds = 2;
/// The first pictures, with their keyframe, say little.
constexpr double kLeastSeconds = 0.8;
constexpr size_t kMostUncounted = 256;
constexpr double kMostTrim = 1.5;
constexpr double kStuckExcess = 1.25;
constexpr double kStuckSeconds = 1.4;

constexpr double kFreeStep = 1.03;
// These are for an encoder whose change of rate costs a keyframe.
constexpr double kCostlyCut = 1.1;
constexpr double kCostlyRise = 1.3;
constexpr double kCostlyRoom = 0.85;
constexpr double kCutSeconds = 0.5;
constexpr double kRiseSeconds = 2;

}  // namespace

void RateTrim::count(uint64_t instant, int64_t bytes) {
  if (instant < first_instant_) return;
  for (; !uncounted_.empty() && uncounted_.front().instant <= instant; uncounted_.pop_front()) {
    const Allowance& allowed = uncounted_.front();
    const double kept = std::exp(-allowed.seconds / kMemorySeconds);
    seconds_ = kept * seconds_ + allowed.seconds;
    allowed_kbits_ = kept * allowed_kbits_ + allowed.kbits;
    spent_kbits_ *= kept;
  }
  spent_kbits_ += 8e-3 * static_cast<double>(bytes);
}

double RateTrim::excess() const {
  return seconds_ < kLeastSeconds ? 1 : spent_kbits_ / allowed_kbits_;
}

std::optional<double> RateTrim::floor() const {
  const bool is_stuck = seconds_ > kStuckSeconds && excess() > kStuckExcess;
  return is_stuck ? std::optional(spent_kbits_ / seconds_) : std::nullopt;
}

bool RateTrim::is_worth(double wanted, const Turn& turn) const {
  const double rise = wanted / given_kbit_rate_;
  if (!turn.follows_link) return wanted != given_kbit_rate_;
  if (!turn.change_costs_keyframe || turn.is_keyframe) return std::max(rise, 1 / rise) > kFreeStep;
  return rise < 1 ? 1 / rise > kCostlyCut && since_change_ >= kCutSeconds
                  : rise > kCostlyRise && since_change_ >= kRiseSeconds;
}

std::optional<int> RateTrim::next(const Turn& turn) {
  if (turn.is_new_size) {
    uncounted_.clear();
    first_instant_ = turn.instant;
    seconds_ = allowed_kbits_ = spent_kbits_ = 0;
  }
  if (std::exchange(own_kbit_rate_, turn.own_kbit_rate) != own_kbit_rate_) {
    given_kbit_rate_ = own_kbit_rate_;
    since_change_ = kRiseSeconds;
  }
  std::optional<int> change;
  const double wanted =
      turn.follows_link ? turn.kbit_rate / std::clamp(excess(), 1.0, kMostTrim) : turn.kbit_rate;
  if (own_kbit_rate_ > 0 && is_worth(wanted, turn)) {
    const bool leaves_room = turn.follows_link && turn.change_costs_keyframe && !turn.is_keyframe &&
                             wanted < given_kbit_rate_;
    given_kbit_rate_ = leaves_room ? kCostlyRoom * wanted : wanted;
    since_change_ = 0;
    change = std::max(static_cast<int>(std::lround(given_kbit_rate_)), 1);
  }
  since_change_ += turn.seconds;
  const double kbit_rate = own_kbit_rate_ > 0 ? given_kbit_rate_ : turn.kbit_rate;
  uncounted_.push_back({turn.instant, turn.seconds, kbit_rate * turn.seconds});
  if (uncounted_.size() > kMostUncounted) uncounted_.pop_front();
  return change;
}

}  // namespace mvd
