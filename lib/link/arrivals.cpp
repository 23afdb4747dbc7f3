#include "link/arrivals.h"

namespace mvd {
namespace {

constexpr double kKeptSeconds = 1;
constexpr size_t kLeastKept = 5;
constexpr double kBusyQueue = 0.008;
constexpr double kLeastSpan = 0.01;
constexpr int kLeastInARow = 4;
/// A packet's time on the link, over what the rate would give it: past the first, the rest is a
/// silence. One that found none of ours waiting keeps the link busy for no more than the second.
constexpr double kSlowCrossing = 1.4;
constexpr double kUsualCrossing = 1.2;
/// A radio's packets wait for their turns however few they are.
constexpr double kRadioCrossing = 0.5;
constexpr double kSilenceMemory = 2.2;
constexpr double kDoubtSeconds = 15;
constexpr double kTellingFall = 0.015;
constexpr double kPeakMemory = 30;
constexpr double kDeepestFall = 3;
/// Pictures are late after a longer one whatever the rate, so it is no reason for more care.
constexpr double kLongestSilence = 0.05;

}  // namespace

void Arrivals::add(double sent, double arrived, double bits, double rate, double now) {
  if (doubt_ && now < doubt_->until && arrived - sent < doubt_->level - kTellingFall) {
    base_ = doubt_->old_base;
    doubt_.reset();
  }
  base_.add(arrived - sent, now);
  const double delay = arrived - sent - base_.get();
  const double gap = samples_.empty() ? 0 : std::max(arrived - samples_.back().arrived, 0.0);
  const double turn = std::min(delay, gap);
  const double crossing = bits / rate;
  silence_ *= std::exp(-gap / kSilenceMemory);
  // On a link that has only become narrow, the next packet is as slow.
  if (!samples_.empty()) {
    const double usual = samples_.back().bits * std::max(1 / rate, turn / bits);
    silence_ = std::max(silence_, std::min(last_turn_ - kSlowCrossing * usual, kLongestSilence));
  }
  last_turn_ = turn;
  // A packet's own time on a slow link is no queue. But a rate that has fallen far may have given
  // way to another flow, on a link that is as fast as before.
  peak_rate_ = std::max(peak_rate_ * std::exp(-gap / kPeakMemory), rate);
  const double own = std::min(bits, kPacketBits) / std::max(rate, peak_rate_ / kDeepestFall) / 2;
  const double alone = std::min(turn, (is_radio() ? kRadioCrossing : kUsualCrossing) * crossing);
  samples_.push_back({arrived, bits, delay - own, delay > gap ? turn : alone});
  while (samples_.size() > kLeastKept && samples_.front().arrived < arrived - kKeptSeconds)
    samples_.pop_front();
}

void Arrivals::take_as_path(double queue, double now) {
  doubt_ = {base_, base_.get() + queue, now + kDoubtSeconds};
  base_.forget();
  samples_.clear();
}

double Arrivals::least_queue(double seconds) const {
  double least = INFINITY;
  int count = 0;
  for (auto each = samples_.rbegin(); each != samples_.rend(); ++each, ++count) {
    if (count >= 3 && each->arrived < samples_.back().arrived - seconds) break;
    least = std::min(least, each->queue);
  }
  return least;
}

std::optional<double> Arrivals::delivery_rate(double seconds) const {
  const double end = samples_.back().arrived;
  double bits = 0;
  double longest = 0;
  double second_longest = 0;
  size_t first = samples_.size() - 1;
  int count = 0;
  for (; first > 0 && samples_[first].queue > kBusyQueue &&
         (count < kLeastInARow || samples_[first - 1].arrived > end - seconds);
       --first, ++count) {
    bits += samples_[first].bits;
    const double gap = samples_[first].arrived - samples_[first - 1].arrived;
    second_longest = std::max(second_longest, std::min(gap, longest));
    longest = std::max(longest, gap);
  }
  const double whole = end - samples_[first].arrived;
  if (whole < kLeastSpan || count < kLeastInARow) return std::nullopt;
  const double span = whole - std::max(longest - second_longest, 0.0);
  return bits / std::max(span, kLeastSpan);
}

double Arrivals::busy_share(double seconds) const {
  double busy = 0;
  size_t first = samples_.size() - 1;
  for (; first > 0 && samples_[first].arrived > samples_.back().arrived - seconds; --first)
    busy += samples_[first].turn;
  return busy / std::max(samples_.back().arrived - samples_[first].arrived, kLeastSpan);
}

}  // namespace mvd
