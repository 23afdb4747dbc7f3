// The built-in encoders have no rate control, lookahead, scene cuts or psycho-visual tuning of
// their own. `RateControl` gives each instant its QP. It follows the queue of a link of
// `bitrate`, side data included, and keeps that within `buffer`, or within one and a half
// instants if that is more.
//
// 1. It knows what the last keyframe cost, and what predicted pictures have cost of late. Their
//   ratio is the scene's *novelty*.
// 2. It plays the queue forward to a keyframe that is a second or more away, and takes the finest
//   steady QP that leaves that keyframe its room. The QP falls slowly: in a still scene a finer
//   one codes everything again.
// 3. Bits go where they last, as qp_offsets.h says.
// 4. A picture that might not fit, since the scene has stirred or it would be finer than its
//   references, gets a coarser QP.
// 5. A keyframe that does not fit is coded again. A predicted picture that overflows the buffer
//   by half is coded again as a keyframe that fits. A cut is a keyframe.
// 6. While the link is behind, pictures are squeezed: they are so much coarser that they do little
// more than move their references. The steady QP stays.
#include "sender/rate/rate_control.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace mvd {
namespace {

constexpr double kLeastQp = 1;
constexpr double kCoarsestQp = 51;
// Bits halve with this many steps of QP.
constexpr double kKeySteps = 7.5;
constexpr double kPredictedSteps = 5.5;

// Until the stream shows better.
constexpr double kUsualNovelty = 0.2;
constexpr double kUsualKeyBits = 4;       // A sample, at QP 0.
constexpr double kFirstKeySeconds = 0.3;  // Of the link's time.
constexpr double kFirstKeyMargin = 1.4;

constexpr double kLeastNovelty = 0.03;
constexpr double kMostNovelty = 0.95;

// In a still scene a finer QP codes everything again, which no model of the past foresees. So the
// steady QP moves no further than this in an instant.
constexpr double kFastestFall = 0.75;
constexpr double kFastestRise = 2;
/// At a lower frame rate it may fall further in an instant.
constexpr double kFallRate = 20;
// What is feared of a picture, over what is expected of it, and of refining its references.
constexpr double kCaution = 1.3;
constexpr double kRefiningCaution = 1.35;

constexpr double kMemorySeconds = 1.5;
constexpr double kRecentSeconds = 0.8;
constexpr double kHorizonSeconds = 1;
// Shares of the buffer.
constexpr double kMostPlanned = 0.93;
constexpr double kMostForKey = 0.85;
constexpr double kStanding = 0.4;
constexpr double kShrinking = 0.4;  // Of the rate.
constexpr double kMostDebt = 2;
constexpr double kRuinous = 1.5;
constexpr int kSqueeze = 12;

double bits_at(double cost, double qp, double steps) { return cost * std::exp2(-qp / steps); }
double qp_for(double cost, double bits, double steps) {
  return steps * std::log2(cost / std::max(bits, 1.0));
}
int64_t bytes_of(double bits) { return std::max<int64_t>(std::llround(bits / 8), 1); }

}  // namespace

double RateControl::novelty() const { return novelty_; }

double RateControl::late_offset(int64_t since_key) const {
  return mvd::late_offset(novelty_, std::max<int64_t>(turn_.key_interval - since_key, 1));
}

double RateControl::capacity() const {
  return turn_.bit_rate * std::max(turn_.buffer_seconds, kLeastBufferInstants * turn_.seconds);
}

double RateControl::key_bits(double qp) const {
  return std::min(bits_at(key_cost_, qp + key_drop(), kKeySteps), kMostForKey * capacity());
}

/// The near future is like the last cycle, and the far one like the last seconds.
double RateControl::predicted_bits(double qp, double ahead_seconds) const {
  double cost = usual_cost_;
  if (std::ssize(recent_costs_) == kCycle) {
    const double recent = std::accumulate(recent_costs_.begin(), recent_costs_.end(), 0.0) / kCycle;
    cost += (recent - cost) * std::exp(-ahead_seconds / kRecentSeconds);
  }
  return bits_at(cost, qp, kPredictedSteps) + 8.0 * turn_.added_bytes;
}

/// Plays the queue forward, to the first keyframe past the horizon, or to three times that.
bool RateControl::fits(double qp) const {
  const double drained = turn_.bit_rate * turn_.seconds;
  const double limit = kMostPlanned * capacity();
  const double horizon =
      std::min(kHorizonSeconds, 2 * turn_.buffer_seconds + kCycle * turn_.seconds);
  constexpr int kMostSteps = 1000;
  double queue = queue_;
  int64_t since_key = turn_.since_key;
  for (int step = 0; step < kMostSteps; ++step, since_key = (since_key + 1) % turn_.key_interval) {
    const double ahead = step * turn_.seconds;
    if (since_key == 0 && ahead >= horizon)
      return queue <= kStanding * std::max(limit - key_bits(qp), 0.0);
    if (ahead >= 3 * horizon) break;
    queue += since_key == 0 ? key_bits(qp) : predicted_bits(qp + late_offset(since_key), ahead);
    // A queue that is too long already need only shrink.
    if (queue > std::max(limit, queue_ + drained * (1 - kShrinking * (step + 1)))) return false;
    queue = std::max(queue - drained, 0.0);
  }
  return queue <= kStanding * kStanding * limit;
}

double RateControl::key_drop() const {
  return key_offset(novelty_) + sharing_offset(turn_.pictures, view_novelty_);
}

void RateControl::follow(const Turn& turn) {
  const Turn before = std::exchange(turn_, turn);
  if (before.pixels == 0 || turn.new_scene) {
    knows_key_ = false;
    if (before.pixels == 0) key_cost_ = kUsualKeyBits * static_cast<double>(turn.pixels);
    novelty_ = kUsualNovelty;
    weight_ = 0;
    recent_costs_.clear();
  }
  if (before.pixels == 0) return;
  if (turn.pixels != before.pixels) {
    const double shift = kStepsPerHalvedSize * std::log2(1.0 * turn.pixels / before.pixels);
    qp_ += shift;
    key_cost_ *= std::exp2(shift / kKeySteps);
    usual_cost_ *= std::exp2(shift / kPredictedSteps);
    weight_ = std::min<double>(weight_, kCycle);
    recent_costs_.clear();
  }
  if (turn.bit_rate != before.bit_rate) {
    qp_ = std::clamp(qp_ - kPredictedSteps * std::log2(turn.bit_rate / before.bit_rate), kLeastQp,
                     kCoarsestQp);
  }
  // A rate that the coarsest QP exceeds leaves no long debt for a later scene to pay; nor does
  // a higher rate that has passed.
  queue_ =
      std::min(queue_, kMostDebt * capacity() * std::max(before.bit_rate / turn.bit_rate, 1.0));
}

Quantiser RateControl::plan_keyframe() {
  const double room = std::max(capacity() - queue_, turn_.bit_rate * turn_.seconds);
  double bits = std::min(key_bits(qp_), kMostPlanned * room);
  Quantiser key{.keyframe = true, .most_bytes = bytes_of(room)};
  if (!knows_key_) {
    const double interval = turn_.key_interval * turn_.seconds;
    const double share = std::max(std::min(kFirstKeySeconds, interval / 2), turn_.seconds);
    bits = std::min(turn_.bit_rate * share, kMostForKey * room);
    key.least_bytes = bytes_of(bits / kFirstKeyMargin);
    key.most_bytes = bytes_of(std::min(kFirstKeyMargin * bits, room));
  }
  key.qp = static_cast<int>(
      std::lround(std::clamp(qp_for(key_cost_, bits, kKeySteps), kLeastQp, kCoarsestQp)));
  key.offset = knows_key_ ? key.qp - static_cast<int>(std::lround(qp_)) : 0;
  return key;
}

Quantiser RateControl::plan_predicted() {
  const double buffer = capacity();
  const double room = std::max(buffer - queue_, turn_.bit_rate * turn_.seconds / 2);
  offset_ = cycle_offset(novelty_, turn_.since_key);
  const double steady = qp_ + late_offset(turn_.since_key);
  const double stir = std::max((turn_.change + 1) / (usual_change_ + 1), 1.0);
  const double feared = kCaution * stir * predicted_bits(steady, 0);
  const auto feared_at = [&](double qp) {
    // Going finer than its references, a picture also pays what they would have.
    const double refining =
        bits_at(key_cost_, qp, kKeySteps) - bits_at(key_cost_, finest_qp_, kKeySteps);
    return bits_at(feared, qp - steady, kLonePictureSteps) +
           kRefiningCaution * (1 - novelty_) * std::max(refining, 0.0);
  };
  double exact = std::clamp(steady + offset_ + rounding_, kLeastQp, kCoarsestQp);
  while (exact < kCoarsestQp && feared_at(std::round(exact)) > room)
    exact = std::min(std::round(exact) + 1, kCoarsestQp);
  const auto qp = static_cast<int>(std::lround(exact));
  rounding_ = exact - qp;
  const auto ruinous =
      bytes_of(kRuinous * buffer - std::min(queue_, buffer) + turn_.bit_rate * turn_.seconds);
  return {.qp = qp,
          .most_bytes = bytes_of(std::max(room, buffer / 2)),
          .ruinous_bytes = ruinous,
          .offset = qp - static_cast<int>(std::lround(qp_)),
          .squeeze = turn_.is_squeezed
                         ? std::max(static_cast<int>(std::lround(steady)) + kSqueeze - qp, 1)
                         : 0};
}

Quantiser RateControl::next(const Turn& turn) {
  follow(turn);
  if (knows_key_ && !turn.is_squeezed) {
    double fine = kLeastQp;
    double coarse = kCoarsestQp + kCycle;
    while (coarse - fine > 0.1) {
      const double middle = (fine + coarse) / 2;
      (fits(middle) ? coarse : fine) = middle;
    }
    qp_ = std::clamp(coarse, qp_ - kFastestFall * std::max(1.0, turn.seconds * kFallRate),
                     qp_ + kFastestRise);
  }
  Quantiser quantiser = turn.since_key == 0 ? plan_keyframe() : plan_predicted();
  quantiser.later_views = later_offset(turn.pictures, view_novelty_, quantiser.keyframe);
  return quantiser;
}

void RateControl::coded(int64_t bytes, int qp, bool keyframe) {
  const double bits = 8 * static_cast<double>(bytes);
  queue_ = std::max(queue_ + bits + 8.0 * turn_.added_bytes - turn_.bit_rate * turn_.seconds, 0.0);
  const double share = turn_.seconds / kMemorySeconds;
  finest_qp_ =
      keyframe ? qp
               : std::min<double>(qp, finest_qp_ + std::max(qp - finest_qp_, 0.0) * novelty_ / 2);
  if (keyframe) {
    key_cost_ = bits_at(bits, -qp, kKeySteps);
    if (knows_key_ && turn_.since_key == 0) return;
    knows_key_ = true;
    qp_ = std::min(qp - (turn_.key_interval > 1 ? key_drop() : 0), kCoarsestQp);
    usual_cost_ = bits_at(novelty_ * bits_at(key_cost_, qp_, kKeySteps), -qp_, kPredictedSteps);
    usual_change_ = 0;
    weight_ = 1;
    recent_costs_.clear();
    return;
  }
  if (turn_.is_squeezed) return;
  const double cost = bits_at(bits, offset_ - qp, kPredictedSteps);
  recent_costs_.push_back(cost);
  if (std::ssize(recent_costs_) > kCycle) recent_costs_.pop_front();
  weight_ += 1;
  const double following = std::clamp(share, 1 / weight_, 1.0);
  usual_cost_ += (cost - usual_cost_) * following;
  usual_change_ += (turn_.change - usual_change_) * std::max(following, 1.0 / kCycle);
  const double seen =
      bits_at(usual_cost_, qp_, kPredictedSteps) / bits_at(key_cost_, qp_, kKeySteps);
  novelty_ = std::clamp(seen, kLeastNovelty, kMostNovelty);
}

void RateControl::add(int64_t bytes) {
  queue_ = std::max(queue_ + 8 * static_cast<double>(bytes), 0.0);
}

}  // namespace mvd
