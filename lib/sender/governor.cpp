// Four times a second it takes the load: the share of the time for which the sender's slowest stage
// works. Past 85%, which is before a frame is lost, it gives up as many steps as should bring that
// to 70%. It takes one step back when the load would have stayed under 60% for three seconds even
// with it. If that proves wrong, it waits twice as long the next time.
#include "sender/governor.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "image/error.h"
#include "sender/chooser/relief.h"

namespace mvd {
namespace {

constexpr double kLookSeconds = 0.25;
constexpr int kLeastTurns = 5;
/// After this long, fewer turns will do.
constexpr double kLongestLookSeconds = 0.75;
constexpr double kMostLoad = 0.85;
constexpr double kFullLoad = 0.95;
constexpr double kAimedLoad = 0.7;
constexpr double kAmpleLoad = 0.6;
/// For more than the stream started with, which adds to the delay and gains little.
constexpr double kIdleLoad = 0.35;
constexpr double kAmpleSeconds = 3;
constexpr double kLongestWait = 120;
/// A step that is given up again within this long was taken back wrongly.
constexpr double kProofSeconds = 10;

/// Of the slowest stage. Its slowest turn is left out, since that may have been a keyframe or a
/// pause of the whole machine.
double usual_busy(const std::vector<Governor::Turn>& turns) {
  double slowest = 0;
  for (size_t stage = 0; stage < turns[0].busy.size(); ++stage) {
    double sum = 0;
    double most = 0;
    for (const Governor::Turn& turn : turns) {
      sum += turn.busy[stage];
      most = std::max(most, turn.busy[stage]);
    }
    slowest = std::max(slowest, (sum - most) / static_cast<double>(turns.size() - 1));
  }
  return slowest;
}

/// The first step in direction `way` that changes anything; else `from`.
int next_step(int from, int way, const StreamFormat& format, const Demand& demand) {
  for (int step = from + way; step >= 0 && step <= last_relief_step(); step += way) {
    if (relief_at(step, format, demand) != relief_at(from, format, demand)) return step;
  }
  return from;
}

}  // namespace

std::optional<std::string> Governor::count(const Turn& turn, const StreamFormat& format,
                                           const Demand& demand) {
  turns_.push_back(turn);
  const double began = turns_.front().now;
  const double seconds = turn.now - began;
  if (seconds < (std::ssize(turns_) < kLeastTurns ? kLongestLookSeconds : kLookSeconds) ||
      turns_.size() < 3)
    return std::nullopt;
  double interval = 0;
  for (const Turn& each : turns_) interval += each.interval / static_cast<double>(turns_.size());
  const double busy = usual_busy(turns_);
  // A camera may be slower than it says, and a program may feed frames faster.
  const double load = busy / std::max(interval, seconds / static_cast<double>(turns_.size() - 1));
  turns_.clear();

  const int usual = usual_relief_step(format, demand);
  const int before = step_.value_or(usual);
  const auto share = [&](int step) {
    return time_share(relief_at(step, format, demand), format, demand);
  };
  const auto change = [&](int step) { return share(step) / share(before); };
  int step = before;
  if (load > kMostLoad) {
    // Frames that are dropped before the sender hide how far behind it is.
    while (busy / interval * change(step) > kAimedLoad &&
           next_step(step, 1, format, demand) != step)
      step = next_step(step, 1, format, demand);
    if (const auto when = std::exchange(took_back_at_, std::nullopt))
      patience_ = turn.now - *when < kProofSeconds ? 2 * patience_ + kAmpleSeconds : 0;
  }
  const int better = next_step(before, -1, format, demand);
  if (load * change(better) > (better < usual ? kIdleLoad : kAmpleLoad)) {
    ample_since_.reset();
  } else if (!ample_since_) {
    ample_since_ = began;
  } else if (turn.now - *ample_since_ >= std::min(kAmpleSeconds + patience_, kLongestWait)) {
    step = better;
  }
  const std::string taken = text("coding takes ", std::lround(100 * load), "% of the time");
  if (step == before) {
    if (load < kFullLoad || std::exchange(has_said_it_is_stuck_, true)) return std::nullopt;
    return text(
        "this machine is too slow, and frames may be lost: ", taken,
        "; lower the source's size or frame rate",
        demand.fixed_headers ? ", or record to MPEG-TS, in which the coded size may change" : "");
  }
  step_ = step;
  ample_since_.reset();
  if (step < before) took_back_at_ = turn.now;
  const std::string words = words_for(relief_at(step, format, demand));
  return step > before ? text("this machine hardly keeps up: ", taken, "; giving up ", words)
                       : text("there is time to spare: ", taken, "; now giving up ", words);
}

}  // namespace mvd
