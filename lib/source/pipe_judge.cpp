#include "source/pipe_judge.h"

#include <algorithm>
#include <cmath>

namespace mvd {
namespace {

constexpr double kWindowSeconds = 2;
constexpr size_t kLeastSamples = 6;
constexpr size_t kMostSamples = 2000;
/// Of the window: how far a camera's pace may be from its stated one.
constexpr double kMostDrift = 0.025;
constexpr double kMostJitter = 0.4;
/// A camera may stall and catch up, but it never gets this far ahead of all that it did lately.
constexpr double kMostLead = 0.5;
/// A camera's program may have a queue of its own, which it empties once the pipe is read.
constexpr double kSettlingSeconds = 0.1;

}  // namespace

void PipeJudge::note_frame(double own, double came_at) {
  const bool goes_back = !samples_.empty() && own <= samples_.back().own;
  if (goes_back || came_at < waited_at_ + kSettlingSeconds) return samples_.clear();
  samples_.push_back({own, came_at - own});
  while (samples_.size() > kMostSamples ||
         (samples_.size() > kLeastSamples && own - samples_[1].own >= kWindowSeconds)) {
    samples_.pop_front();
  }
  const double span = own - samples_.front().own;
  if (samples_.size() < kLeastSamples || span < kWindowSeconds) return;
  const auto by_lag = [](const Sample& a, const Sample& b) { return a.lag < b.lag; };
  const auto third = std::ssize(samples_) / 3;
  const double before = std::min_element(samples_.begin(), samples_.begin() + third, by_lag)->lag;
  const double after = std::min_element(samples_.end() - third, samples_.end(), by_lag)->lag;
  const auto [least, most] = std::minmax_element(samples_.begin(), samples_.end(), by_lag);
  if (std::abs(after - before) < kMostDrift * span && most->lag - least->lag < kMostJitter) {
    is_live_ = true;
    lag_ = least->lag;
  } else if (after < lag_ - kMostLead) {
    is_live_ = false;
  }
}

}  // namespace mvd
