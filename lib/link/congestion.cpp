// What each sign does to the rate:
//
// - A queue past about 25 ms; less for a fast flow, so that flows share: Falls to 80–92% of what
//   was delivered
// - No queue: Grows: slowly near the last congestion, and then faster
// - Silences, as on Wi-Fi and LTE: A queue must stand for longer to count, and a short one cuts
//   less. Some of the link is kept free, and a second cut soon after the first is deeper. After a
//   dip the rate hurries back
// - Over 10% loss with no queue: Falls. Less is taken for the radio's doing
// - A queue that outlasts our giving way: Follows loss, as TCP does, and so has TCP's delay.
//   Every ten seconds it tests whether the rival is still there
// - A delay that stays level: Recovers: the route has changed
#include "link/congestion.h"

namespace mvd {
namespace {

/// The least delay over this long is the standing queue. A large picture's own passes sooner.
constexpr double kStandingSeconds = 0.06;
constexpr double kTargetQueue = 0.025;
constexpr double kDeliverySeconds = 0.23;
/// After congestion the rate is this much of what was delivered: with a short queue, and a long
/// one.
constexpr double kMildCut = 0.92;
constexpr double kHardCut = 0.8;
constexpr double kLongQueue = 0.2;

// Growth in a second, as shares of the geometric mean of the rate and this one. So the smaller of
// two flows gains on the larger.
constexpr double kUsualRate = 700e3;
constexpr double kCarefulGrowth = 0.08;
constexpr double kFastGrowth = 1.3;
constexpr double kCarefulSeconds = 0.35;
constexpr double kBoldness = 0.62;  // A second, after those.
/// It grows no further than this many times what is being sent.
constexpr double kMostUnproved = 2;

// For a radio. These are for each second of its silences, which count up to 0.05.
constexpr double kPatience = 0.66;
/// Of the link's time that is kept free, to catch up after one.
constexpr double kSpareForSilence = 2.6;
constexpr double kWariness = 11;
/// When the link has narrowed twice within kFadeSeconds, it is likely to go on.
constexpr double kFadeMargin = 5.2;
constexpr double kFadeSeconds = 1;
/// Time is kept free for repairs too: this many times the loss.
constexpr double kSpareForLoss = 6;
constexpr double kMostForLoss = 0.2;
constexpr double kLeastSpare = 0.02;
/// With too little free. A link that grants its turns seldom looks busy at any rate.
constexpr double kCreepingGrowth = 0.055;

/// On a radio, a short queue leaves this much of the rate, whatever was delivered. A deep one
/// leaves none.
constexpr double kShallowCut = 0.56;
constexpr double kDeepQueue = 0.15;
/// After so much calm, it hurries back to the most that it has lately delivered. That fades, and
/// falls with each cut on the way to it.
constexpr double kReturnCalm = 0.15;
constexpr double kReturnGrowth = 2.7;
constexpr double kProvedMemory = 2.7;
constexpr double kFailedReturn = 0.85;

/// An encoder with a short buffer sends less than it may. The first cut for a queue allows for
/// that, down to this share.
constexpr double kLeastUsage = 0.82;
constexpr double kMostPaceGain = 20;

/// Less than this is taken for the radio's doing. A run of losses is an outage, and counts as two.
constexpr double kCongestedLoss = 0.1;
constexpr int kCountedInARow = 2;
constexpr double kFewestPackets = 20;

/// A delay that stays within this for so long, whatever is sent, is the path's. A rival's queue can
/// rise as slowly, so that is believed only once in a while.
constexpr double kLevel = 0.008;
constexpr double kLevelSeconds = 1;
constexpr double kRouteSeconds = 20;

// Against a rival that heeds only loss.
constexpr double kRivalSeconds = 2;
/// TCP fills a queue slowly. One that grows by more in a second is our own doing, or a fade.
constexpr double kOwnRise = 0.15;
/// Packets more in each round trip. Where a deep queue makes that long, it counts as the second.
constexpr double kRivalGrowth = 0.6;
constexpr double kLongestRivalTrip = 0.35;
constexpr double kRivalCut = 0.75;
constexpr double kTestGap = 10;
constexpr double kTestSeconds = 1;

}  // namespace

void Congestion::set_limits(double floor, double ceiling) {
  if (rate_ >= ceiling_) rate_ = ceiling;
  floor_ = floor;
  ceiling_ = ceiling;
  rate_ = std::clamp(rate_, floor_, ceiling_);
}

void Congestion::forget_clock() { arrivals_.forget(); }

void Congestion::delivered(double sent, double arrived, double bits, double now) {
  arrivals_.add(sent, arrived, bits, std::max(rate_, floor_), now);
  packets_.add(1, now);
  delivered_.add(bits, now);
  lost_in_a_row_ = 0;
  has_new_sample_ = true;
}

void Congestion::lost(double now) {
  if (++lost_in_a_row_ > kCountedInARow) return;
  packets_.add(1, now);
  losses_.add(1, now);
  has_new_loss_ = true;
}

/// A flow that has more of the link gives way at a shorter queue.
double Congestion::target_queue() const {
  return kTargetQueue * std::clamp(std::sqrt(kUsualRate / rate_), 0.65, 1.4);
}

/// A radio's silence leaves a queue that soon clears. So it must stand for longer, or be longer.
double Congestion::standing_queue() const {
  const double allowance = kPatience * arrivals_.silence();
  return std::max(arrivals_.least_queue(kStandingSeconds + allowance),
                  arrivals_.least_queue(kStandingSeconds) - allowance);
}

double Congestion::loss(double now) const {
  return losses_.rate(now) / std::max(packets_.rate(now), kFewestPackets);
}

double Congestion::spare_for_loss(double now) const {
  return std::min(kSpareForLoss * loss(now), kMostForLoss);
}

/// Of the queue, over its least in the last second.
double Congestion::rise() const {
  return arrivals_.least_queue(kStandingSeconds) - arrivals_.least_queue(1);
}

void Congestion::lower(double rate, const char* reason) {
  rate = std::max(rate, floor_);
  if (rate >= rate_) return;
  cut_ = {rate_, rate, standing_queue(), reason};
  rate_ = rate;
}

void Congestion::cut(double rate, const char* reason, double now) {
  lower(rate, reason);
  cut_at_ = now;
}

bool Congestion::finds_new_route(double queue, double now) {
  if (std::abs(queue - level_) > kLevel || has_new_loss_ || queue <= target_queue()) {
    level_ = queue;
    level_since_ = now;
  }
  if (now - level_since_ < kLevelSeconds || now - route_changed_at_ < kRouteSeconds) return false;
  arrivals_.take_as_path(queue, now);
  route_changed_at_ = now;
  has_new_route_ = true;
  capacity_ = rate_before_queue_;
  queued_since_ = INFINITY;
  return true;
}

void Congestion::give_way(double queue, double round_trip, double now) {
  if (now < queued_since_) {
    queued_since_ = now;
    rate_before_queue_ = rate_;
    capacity_ = rate_;
    const double least_usage = std::min(kLeastUsage + spare_for_loss(now), 1.0);
    usage_ = std::clamp(delivered_.rate(now) / std::max(allowed_.rate(now), 1.0), least_usage, 1.0);
  }
  const double silence = arrivals_.silence();
  const double delivery =
      arrivals_.delivery_rate(kDeliverySeconds + silence).value_or(INFINITY) / usage_;
  const bool is_draining = queue < queue_at_check_ || delivery * kHardCut >= rate_;
  // The first cut needs a round trip to show. Until then, only a worse sight of the link counts.
  if (!is_draining && (now - cut_at_ > round_trip || delivery < kHardCut * rate_)) {
    const double length = std::min((queue - target_queue()) / kLongQueue, 1.0);
    const bool is_fading = now - cut_at_ < kFadeSeconds && delivery < capacity_;
    capacity_ = std::min(capacity_, delivery);
    const double share = kMildCut + (kHardCut - kMildCut) * length -
                         (is_fading ? kFadeMargin * silence : 0) - spare_for_loss(now) / 2;
    const double shallowness = 1 - std::min((queue - target_queue()) / kDeepQueue, 1.0);
    const double least = is_radio() ? kShallowCut * shallowness * rate_before_queue_ : 0;
    if (rate_ < proved_rate_) proved_rate_ *= kFailedReturn;
    cut(std::max(delivery * share, least), "a queue is building", now);
    usage_ = 1;
  }
  queue_at_check_ = std::max(queue_at_check_, queue);
  if (now - cut_at_ > 2 * round_trip) queue_at_check_ = 0;
  if (now - queued_since_ > kRivalSeconds && rise() > 0 && rise() < kOwnRise &&
      rate_ < rate_before_queue_ / 2 + floor_) {
    competing_ = true;
    tested_at_ = now;
  }
}

/// In a second, while there is no queue.
double Congestion::growth(double now) const {
  const double silence = arrivals_.silence();
  const double calm_seconds = now - std::max(cut_at_, calm_since_);
  if (is_radio() && rate_ < proved_rate_ && calm_seconds > kReturnCalm) return kReturnGrowth;
  const double spare = kSpareForSilence * silence + spare_for_loss(now);
  if (spare > kLeastSpare && arrivals_.busy_share(kDeliverySeconds) > 1 + kLeastSpare - spare)
    return kCreepingGrowth;
  if (rate_ < (kHardCut - silence) * capacity_) return kFastGrowth;
  const double calm = std::max(calm_seconds - kCarefulSeconds, 0.0);
  return std::min((kCarefulGrowth + kBoldness * calm) / (1 + kWariness * silence), kFastGrowth);
}

void Congestion::follow_delay(double round_trip, double step, double now) {
  const double queue = standing_queue();
  if (finds_new_route(arrivals_.least_queue(kStandingSeconds), now)) return;
  const bool is_calm = queue <= target_queue() / 2;
  if (!is_calm) calm_since_ = now;
  if (is_calm) {
    proved_rate_ = std::max(proved_rate_ * std::exp(-step / kProvedMemory),
                            std::min(rate_, delivered_.rate(now)));
  }
  if (queue > target_queue()) return give_way(queue, round_trip, now);
  if (arrivals_.least_queue(kStandingSeconds + arrivals_.silence()) < target_queue() / 2)
    queued_since_ = INFINITY;
  queue_at_check_ = 0;
  if (loss(now) > kCongestedLoss) {
    if (has_new_loss_ && now - cut_at_ > 2 * round_trip + kDeliverySeconds) {
      capacity_ = rate_;
      cut(rate_ * (1 - losses_.rate(now) / packets_.rate(now) / 2), "many packets are lost", now);
    }
    return;
  }
  if (!is_calm || rate_ > kMostUnproved * delivered_.rate(now)) return;
  // Where the answer takes long, the same growth would overshoot further.
  rate_ += step * growth(now) * std::sqrt(rate_ * kUsualRate) / std::max(round_trip / 0.15, 1.0);
}

/// As TCP does. Now and then it gives way for a moment, to see whether the queue is its own.
void Congestion::compete(double round_trip, double step, double now) {
  if (arrivals_.least_queue(kStandingSeconds) < target_queue() / 2 &&
      (rate_before_test_ > 0 || now - cut_at_ > round_trip * 4)) {
    competing_ = false;
    queued_since_ = INFINITY;
    capacity_ = std::max(std::exchange(rate_before_test_, 0), rate_);
    cut_at_ = now;
  } else if (rise() > kOwnRise) {
    competing_ = false;
    queued_since_ = now;
    rate_before_test_ = 0;
  } else if (rate_before_test_ > 0) {
    if (now - tested_at_ > kTestSeconds + round_trip) rate_ = std::exchange(rate_before_test_, 0);
  } else if (now - tested_at_ > kTestGap) {
    tested_at_ = now;
    rate_before_test_ = rate_;
    lower(rate_ / 2, "to test whether another flow still fills the queue");
  } else if (has_new_loss_ && now - cut_at_ > 2 * round_trip) {
    cut(rate_ * kRivalCut, "a packet is lost while another flow fills the queue", now);
  } else if (rate_ < kMostUnproved * delivered_.rate(now)) {
    rate_ += step * kRivalGrowth * kPacketBits /
             std::pow(std::clamp(round_trip, 0.05, kLongestRivalTrip), 2);
  }
}

void Congestion::update(double round_trip, double now) {
  if (!std::exchange(has_new_sample_, false) || !arrivals_.are_enough()) return;
  const double step = std::min(now - std::exchange(updated_at_, now), 0.1);
  allowed_.add(rate_ * step, now);
  pace_gain_ = std::max(1 / std::max(arrivals_.busy_share(1), 1 / kMostPaceGain), kLeastPaceGain);
  if (competing_) {
    compete(round_trip, step, now);
  } else {
    follow_delay(round_trip, step, now);
  }
  has_new_loss_ = false;
  rate_ = std::clamp(rate_, floor_, ceiling_);
}

}  // namespace mvd
