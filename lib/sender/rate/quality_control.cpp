// A rate factor that is held steady takes up to 14% fewer bits than x264's own constant bitrate,
// which starves the keyframes of a still scene. So the quality is that at which the last key
// interval would have come to the bitrate, less a share of what has been overspent.
#include "sender/rate/quality_control.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace mvd {
namespace {

/// Bits halve with this many steps of the rate factor.
constexpr double kSteps = 6;
/// For each doubling of the pictures that inherit from a keyframe.
constexpr double kHeirSteps = 3.5;
constexpr double kFinest = 4;
constexpr double kCoarsest = kMostQp;

// Until the stream shows better.
constexpr double kUsualGain = 3;  // Steps, over the QP of an encoder that does not look ahead.
constexpr double kUsualNovelty = 0.08;
constexpr double kUsualInstants = 2;  // What that guess counts for.

// In seconds.
constexpr double kLeastMemory = 2;
constexpr double kMostMemory = 4;
constexpr double kLongestSpread = 10;
constexpr double kRepaying = 3;
constexpr double kMostCredit = 0.2;
constexpr double kSettling = 1;
/// Steps a second, once a scene has settled. A finer quality codes a still scene again.
constexpr double kFastestChange = 4;

constexpr double kLeastShare = 0.5;  // Of the bitrate, however much is owed or taken by side data.
constexpr double kMostQueued = 0.9;

double size_steps(const RateControl::Turn& turn) {
  return kStepsPerHalvedSize * std::log2(static_cast<double>(turn.pixels));
}

}  // namespace

double QualityControl::interval_seconds() const {
  return std::min(turn_.key_interval * turn_.seconds, kLongestSpread);
}

/// A second's.
double QualityControl::others_cost() const {
  double cost = kUsualInstants * kUsualNovelty * key_cost_;
  double seconds = kUsualInstants * turn_.seconds;
  if (scene_seconds_ > kSettling && !others_.empty()) cost = seconds = 0;
  for (const Spent& each : others_) {
    cost += each.cost;
    seconds += each.seconds;
  }
  return cost / seconds;
}

double QualityControl::novelty() const {
  constexpr double kLeast = 0.01;
  return key_cost_ == 0 ? 0 : std::clamp(others_cost() * turn_.seconds / key_cost_, kLeast, 1.0);
}

double QualityControl::steady_qp() const { return level_ + size_steps(turn_); }

/// The encoder counts only the heirs that it sees, and a still scene's keyframe has more.
double QualityControl::key_offset() const {
  if (key_cost_ == 0 || others_.empty()) return 0;
  const double heirs = std::min<double>(1 / novelty(), turn_.key_interval);
  return -kHeirSteps * std::log2(std::max(heirs / static_cast<double>(held_.size()), 1.0));
}

Pace QualityControl::next(uint64_t instant, const RateControl::Turn& turn, double likely_qp) {
  const RateControl::Turn before = std::exchange(turn_, turn);
  held_[instant] = turn;
  const double rate = std::max(turn.bit_rate - side_rate_, kLeastShare * turn.bit_rate);
  const double wanted = std::max(rate - debt_ / kRepaying, kLeastShare * rate);
  const double size = size_steps(turn);
  const double interval = interval_seconds();
  const double cost = key_cost_ / interval + others_cost() * (1 - turn.seconds / interval);
  const double level = cost > 0 ? kSteps * std::log2(cost / wanted) : likely_qp - kUsualGain - size;
  if (scene_seconds_ > kSettling) {
    level_ += kSteps * std::log2(before.bit_rate / turn.bit_rate);
    const double step = kFastestChange * turn.seconds;
    level_ = std::clamp(level, level_ - step, level_ + step);
  } else {
    level_ = level;
  }
  level_ = std::clamp(level_, kFinest - size, kCoarsest - size);
  const double buffer = rate * std::max(turn.buffer_seconds, kLeastBufferInstants * turn.seconds);
  const auto kilo = [](double bits) { return static_cast<int>(std::max(bits / 1000, 1.0)); };
  return {level_ + size, kilo(rate), kilo(buffer), key_offset(),
          std::min(queue_ / buffer, kMostQueued)};
}

void QualityControl::coded(uint64_t instant, int64_t bytes, double quality, bool keyframe) {
  const auto found = held_.extract(instant);
  if (found.empty()) return;
  const RateControl::Turn& turn = found.mapped();
  if (turn.new_scene) {
    others_.clear();
    scene_seconds_ = 0;
  }
  scene_seconds_ += turn.seconds;
  const double bits = 8 * static_cast<double>(bytes);
  const double side_bits = 8.0 * turn.added_bytes + std::exchange(late_bits_, 0);
  side_rate_ += (side_bits / turn.seconds - side_rate_) * std::min(turn.seconds / kMostMemory, 1.0);
  const double cost = bits * std::exp2((quality - size_steps(turn)) / kSteps);
  if (keyframe) {
    key_cost_ = cost;
    debt_ += spread_;
    spread_ = key_bits_ = bits;
  } else {
    others_.push_back({turn.seconds, cost});
    const double memory = std::clamp(interval_seconds(), kLeastMemory, kMostMemory);
    while (others_.size() > 1 && static_cast<double>(others_.size()) * turn.seconds > memory)
      others_.pop_front();
  }
  const double paid = std::min(spread_, key_bits_ * turn.seconds / interval_seconds());
  const double excess = side_bits - turn_.bit_rate * turn.seconds;
  const double most = turn_.bit_rate * std::max(2 * turn_.buffer_seconds, kRepaying);
  spread_ -= paid;
  debt_ = std::clamp(debt_ + (keyframe ? 0 : bits) + paid + excess, -kMostCredit * turn_.bit_rate,
                     most);
  queue_ = std::clamp(queue_ + bits + excess, 0.0, most);
}

}  // namespace mvd
