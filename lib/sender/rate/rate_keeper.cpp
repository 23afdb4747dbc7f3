// Without its module, `mvdenc` uses x264enc or x265enc. `RateKeeper` then counts the bytes that
// are sent, and sets that encoder's bitrate from the balance, with at most half a second of
// credit. x264enc takes a new rate at any picture. x265enc starts again with a keyframe, so it is
// given one only at a cut, when predicted pictures have overspent by 0.3 seconds, or where a
// keyframe is due and the balance has drifted.
#include "sender/rate/rate_keeper.h"

#include <algorithm>
#include <cmath>

#include "sender/chooser/demand.h"

namespace mvd {
namespace {

constexpr double kWeightsShare = 0.01;
// These two are in seconds. A link cannot save up its idle time, so little credit is kept.
constexpr double kMostCredit = 0.5;
constexpr double kMostDebt = 1;

}  // namespace

void RateKeeper::count(int64_t bytes) {
  if (whole_kbit_rate_ == 0) return;
  const double seconds = 8 * static_cast<double>(bytes) / (1000.0 * whole_kbit_rate_);
  debt_ += seconds;
  spent_since_keyframe_ += seconds;
  if (since_keyframe_ > 0) surge_ += seconds;
}

/// Each divisor is the time in which the balance would be settled.
double RateKeeper::factor(const Turn& turn) const {
  if (restarts_) {
    if (debt_ > 0) return 1 - debt_ / 3;
    // A credit says that the last scene was easy, and nothing about the next.
    if (turn.cut || turn.encoder_starts || since_change_ < 1) return 1;
    // A raised rate comes down no further than to where it would have been right.
    const double raised = given_kbit_rate_ / usual_kbit_rate_;
    const double right = raised * since_keyframe_ / std::max(spent_since_keyframe_, 1e-3);
    return std::max(1 - debt_ / 1.5, std::min({right, raised, 1 + kMostCredit / 1.5}));
  }
  // The swing from one keyframe to the next is for x264's own buffer to handle.
  constexpr double kSlack = 0.08;
  // A credit counts only while it lasts, so that a busy scene is not met at a raised rate for long.
  const double debt = std::max(mean_debt_, std::min(debt_, 0.0));
  return std::max(1 - (debt - std::clamp(debt, -kSlack, kSlack)) / 0.6, 0.5);
}

bool RateKeeper::needs_restart(const Turn& turn, double wanted) const {
  if (turn.cut) return true;
  // A rate that the coarsest quantiser exceeds would only get worse with more keyframes.
  const bool is_hopeless = debt_at_change_ > 0.9 * kMostDebt;
  if (surge_ > 0.3 && since_change_ >= 0.5 && !is_hopeless) return true;
  const bool is_cheap_now = turn.keyframe_due || since_keyframe_ >= 4;
  if (!is_cheap_now || since_change_ < 1) return false;
  const double given = given_kbit_rate_;
  if (wanted < 0.94 * given) return debt_ > (given > 1.06 * usual_kbit_rate_ ? -0.15 : 0.15);
  if (wanted < 1.06 * given) return false;
  if (given < 0.95 * usual_kbit_rate_ && debt_ < 0) return true;
  // After a start, x265 underspends on a still scene for some seconds, and the picture is softer.
  // So only a shortfall that lasts is worth another.
  const double enough = since_change_ < 5 ? 0.85 : 0.96;
  return since_change_ >= 3 && debt_ < -0.3 && spent_since_keyframe_ < enough * since_keyframe_;
}

std::optional<int> RateKeeper::next(const Turn& turn) {
  const bool new_rate = turn.kbit_rate != whole_kbit_rate_;
  if (new_rate) debt_ = mean_debt_ = since_change_ = 0;
  whole_kbit_rate_ = turn.kbit_rate;
  debt_ = std::clamp(debt_, -kMostCredit, kMostDebt);
  mean_debt_ += (debt_ - mean_debt_) * std::min(turn.seconds, 1.0);
  mean_seconds_ += (turn.seconds - mean_seconds_) * (mean_seconds_ == 0 ? 1 : 0.1);
  const double kbit = turn.kbit_rate * (1 - kWeightsShare) * mean_seconds_ - 8e-3 * turn.tag_bytes;
  usual_kbit_rate_ =
      std::max(kbit / (turn.assumed_seconds > 0 ? turn.assumed_seconds : mean_seconds_), 1.0);

  const auto wanted = static_cast<int>(
      std::clamp(std::round(usual_kbit_rate_ * factor(turn)), 1.0, double{kMostKbitRate}));
  const bool changes =
      new_rate || turn.encoder_starts ||
      (restarts_ ? needs_restart(turn, wanted) : std::abs(wanted - given_kbit_rate_) > wanted / 50);
  if (changes) {
    given_kbit_rate_ = wanted;
    debt_at_change_ = debt_;
    since_change_ = surge_ = 0;
  }

  debt_ -= turn.seconds;
  surge_ =
      std::max(surge_, 0.0) - turn.seconds * std::max(given_kbit_rate_ / usual_kbit_rate_, 1.0);
  since_change_ += turn.seconds;
  since_keyframe_ += turn.seconds;
  return changes ? std::optional(wanted) : std::nullopt;
}

}  // namespace mvd
