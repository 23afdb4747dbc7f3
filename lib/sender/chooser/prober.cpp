// A round first codes the excerpt as the stream is coded. It then tries the other choices, always
// the one that now looks best.
#include "sender/chooser/prober.h"

#include <algorithm>
#include <cmath>

#include "sender/chooser/preset.h"
#include "sender/rate/rate_control.h"

namespace mvd {
namespace {

constexpr int kMostRivals = 5;
/// A choice that looks this much worse than the best is not tried.
constexpr double kHopeless = 0.2;
/// Past this, the excerpt is more likely to be odd than the model.
constexpr double kMostExcess = 0.25;
/// Of the encoder's work, in the long run.
constexpr double kShare = 0.03;
constexpr double kRoundSeconds = 0.6;

}  // namespace

void Prober::begin(const StreamFormat& format, const Demand& demand,
                   std::vector<Candidate> candidates, const Standing& standing) {
  const auto present = std::ranges::find(candidates, standing.choice, &Candidate::choice);
  if (present == candidates.end() || candidates.size() == 1 || !Excerpt::suits(format)) return;
  present_cost_ = present->cost;
  candidates.erase(present);
  format_ = format;
  demand_ = demand;
  standing_ = standing;
  untried_ = std::move(candidates);
  tried_ = 0;
  round_cost_ = 0;
  has_forgotten_ = false;
  excerpt_ = std::make_unique<Excerpt>(format, round_++);
}

void Prober::forget() {
  trial_.reset();
  excerpt_.reset();
  evidence_ = {};
  has_forgotten_ = true;
}

void Prober::follow(const Standing& standing) {
  constexpr double kDoubling = 6;
  if (round_ > 0 && std::abs(standing.qp - qp_for(standing.choice)) > kDoubling) forget();
}

/// At which a choice would have taken as many bits as the stream did, when the round began.
double Prober::qp_for(const Choice& choice) const {
  return standing_.qp +
         kStepsPerHalvedSize * std::log2(choice.scale.area() / standing_.choice.scale.area());
}

void Prober::start_trial(const Candidate& candidate) {
  const Choice& choice = candidate.choice;
  trial_ = std::make_unique<Trial>(
      *excerpt_, demand_,
      Trial::Terms{choice, preset_for(with_choice(format_, choice), demand_), qp_for(choice),
                   standing_.novelty});
  modelled_ = candidate.cost;
  owed_ += excerpt_->weight() / kShare;
  round_cost_ += excerpt_->weight() / kShare;
}

bool Prober::take(const Trial::Result& result) {
  // 1% less error is worth about 1% of the bits.
  const double excess = std::log(result.bits * result.error) - modelled_;
  // An excerpt that is black shows nothing.
  if (!std::isfinite(excess)) return false;
  if (tried_++ == 0) first_excess_ = excess;
  evidence_.add(round_, trial_->terms().choice,
                std::clamp(excess - first_excess_, -kMostExcess, kMostExcess));
  const auto cost_of = [this](const Candidate& each) {
    return each.cost + correction(each.choice);
  };
  const auto next = std::ranges::min_element(untried_, {}, cost_of);
  if (next == untried_.end() || tried_ > kMostRivals ||
      cost_of(*next) > cost_of({standing_.choice, present_cost_}) + kHopeless) {
    return false;
  }
  start_trial(*next);
  untried_.erase(next);
  return true;
}

bool Prober::advance(std::span<const ConstPicture> views) {
  owed_ = std::max(owed_ - 1, 0.0);
  if (!excerpt_) return false;
  if (!excerpt_->is_whole()) {
    excerpt_->add(views);
    return false;
  }
  if (!trial_) start_trial({standing_.choice, present_cost_});
  // Where the encoder looks ahead, what it showed is old already, and nobody waits.
  const double instants = looks_ahead(demand_) ? 1 : kRoundSeconds * instants_a_second(format_);
  const auto steps = static_cast<int>(std::ceil((1 + kMostRivals) * excerpt_->length() / instants));
  for (int k = 0; k < steps; ++k) {
    const std::optional<Trial::Result> result = trial_->step();
    if (!result || take(*result)) continue;
    trial_.reset();
    excerpt_.reset();
    return true;
  }
  return false;
}

}  // namespace mvd
