// The sender takes up to 192 patches of 16x16 luma samples and their DCTs, and matches each in
// the neighbouring view. A dead-zone quantiser on those spectra predicts, for any size, the
// coding error and the detail lost. A candidate's cost is the logarithm of its bits at equal
// quality.
//
// With another's encoder or at constant QP, the choice is reviewed every 15 instants. A cut, or a
// change of bitrate by half or more, is followed at once; but soon after a fall, a rise must last
// a second. Between keyframes a change must save 4%, and waits until it would have paid for a
// keyframe; each such change doubles the wait. A change starts the encoder again with an IDR
// picture. Where a consumer takes no such change, as an MP4 muxer does not, the choice stays at
// full size: a first picture may be black, and a small layout can lose far more on later scenes
// than it gains.
//
// Reports from `etaextract` are read 12 instants late, which is longer than they can be queued.
// So with an encoder that adds no delay, the stream does not depend on which thread ran first.
#include "sender/chooser/chooser.h"

#include <algorithm>
#include <cmath>

#include "sender/chooser/relief.h"

namespace mvd {
namespace {

constexpr int kReviewGap = 15;  // These three are in instants.
constexpr int kSettling = 30;
constexpr double kKeyframeCost = 6;
// With our own encoder, every picture reports at once. These are in seconds.
constexpr double kFirstReview = 0.5;
constexpr double kOwnReviewGap = 1;
constexpr double kErrorMemory = 1;
constexpr double kProbeAfter = 0.45;
/// For how long another's encoder is taken to go no lower than it was seen to.
constexpr double kFloorSeconds = 30;

/// After the bitrate has fallen, a higher one counts once it has lasted for the first of these,
/// until the second has passed.
constexpr double kRiseSeconds = 1;
constexpr double kWarySeconds = 5;
constexpr double kMostRates = 1000;
/// A link's rate counts as its upper quartile over this long, unless it is above that, or has
/// fallen by more than this factor.
constexpr double kUsualSeconds = 3;
constexpr double kDeepestDip = 5;

constexpr double kHysteresis = 0.04;
constexpr double kFreeHysteresis = 0.015;
/// A guess that is this far out is not waited out.
constexpr double kBadGuess = 0.12;
/// A change of bitrate whose logarithm is past this is followed at once.
constexpr double kLeap = 0.4;
/// For a link it only brings a review, since the short buffer leaves a keyframe little room.
constexpr double kLinkLeap = 0.8;
constexpr double kUnknownQp = 30;
constexpr double kStepsPerRateDoubling = 5.5;
constexpr double kMostQpBelieved = 60;
/// Until the stream shows better, the model's bits for one picture are this much of the link's
/// time: it is a third of that in a fast drive, and three times that in a still scene.
constexpr double kUsualPictureSeconds = 0.16;
/// A simple encoder, with its one picture for all views, does about as well as ours would with this
/// share of the bits.
constexpr double kSimpleWorth = 0.48;
/// Of an error that is worse than guessed. Much of it is in blocks that such an encoder has
/// skipped, which a smaller size does not cure.
constexpr double kSimpleTrust = 0.25;
/// Until the stream shows better, this much of a picture is new in each second.
constexpr double kUsualNoveltyRate = 3.6;
constexpr double kMostUsualNovelty = 0.4;
constexpr double kStillNovelty = 0.05;

double likely_novelty(const StreamFormat& format, double still) {
  const double usual =
      std::clamp(kUsualNoveltyRate / instants_a_second(format), kStillNovelty, kMostUsualNovelty);
  return usual * std::pow(kStillNovelty / usual, still);
}

/// The QP at which `too_fine` turns false.
template <class Test>
double search_qp(const Test& too_fine) {
  constexpr double kMiddle = 34;
  constexpr double kFirstStep = 14;
  constexpr int kSteps = 6;
  double qp = kMiddle;
  for (int k = 0; k < kSteps; ++k) qp += std::ldexp(too_fine(qp) ? kFirstStep : -kFirstStep, -k);
  return qp;
}

/// How much lower than at full size the spectrum's QP is for a choice.
double finer_at_rate(const Choice& choice, const Demand& demand) {
  return demand.kbit_rate > 0 ? -kStepsPerDoubling * std::log2(band_of(choice).area()) : 0;
}

}  // namespace

/// A program may change the bitrate for every picture, and the size must not follow it up and down.
double Chooser::steady_rate(double kbit_rate, double instants_a_second) {
  if (!rates_.empty() && kbit_rate < rates_.back()) since_fall_ = 0;
  since_fall_ = std::min(since_fall_ + 1 / instants_a_second, kWarySeconds);
  rates_.push_back(kbit_rate);
  const double kept =
      since_fall_ < kWarySeconds ? std::min(kRiseSeconds * instants_a_second, kMostRates) : 1;
  while (static_cast<double>(rates_.size()) > std::max(kept, 1.0)) rates_.pop_front();
  return *std::min_element(rates_.begin(), rates_.end());
}

/// A radio's rate dips for a moment again and again, and a keyframe would only deepen the dip.
/// One that is due anyway need not wait as long.
double Chooser::usual_rate(double kbit_rate, double instants_a_second, bool keyframe_due) {
  rates_.push_back(kbit_rate);
  const double seconds = keyframe_due ? kRiseSeconds : kUsualSeconds;
  const double kept = std::clamp(seconds * instants_a_second, 1.0, kMostRates);
  while (static_cast<double>(rates_.size()) > kept) rates_.pop_front();
  std::vector<double> sorted(rates_.begin(), rates_.end());
  const auto quartile = sorted.begin() + std::ssize(sorted) * 3 / 4;
  std::nth_element(sorted.begin(), quartile, sorted.end());
  return std::clamp(*quartile, kbit_rate, kDeepestDip * kbit_rate);
}

void Chooser::observe(const Observed& observed) {
  if (!format_) return;
  since_floor_ = observed.floor_kbit_rate ? 0 : since_floor_ + 1 / instants_a_second(*format_);
  if (observed.floor_kbit_rate)
    floor_kbit_rate_ = *observed.floor_kbit_rate / std::pow(band_of(choice_).area(), kFloorPower);
  if (since_floor_ > kFloorSeconds || saw_cut_) floor_kbit_rate_ = 0;
  if (!observed.coding_error) return;
  // Another's encoder reports seldom, and each report stands for many pictures.
  const double memory = observed.novelty ? kErrorMemory * instants_a_second(*format_) : 2;
  ++errors_seen_;
  squared_error_ += (std::pow(*observed.coding_error, 2) - squared_error_) /
                    std::clamp<double>(memory, 1, static_cast<double>(errors_seen_));
}

bool Chooser::is_review_due(const Observed& observed) const {
  if (observed.keyframe_due && missed_ > 0 && !demand_.qp) return true;
  if (!observed.novelty || !format_) return since_review_ >= kReviewGap;
  if (static_cast<double>(errors_seen_) == std::ceil(kProbeAfter * instants_a_second(*format_)))
    return true;
  const double seconds = static_cast<double>(since_review_) / instants_a_second(*format_);
  return seconds >= (is_guess_ || observed.keyframe_due ? kFirstReview : kOwnReviewGap);
}

/// A link's rate does not stay for long enough, and its viewers would feel the time. A sender in
/// haste has none to spare.
bool Chooser::is_probe_due(const Demand& demand, const Observed& observed) const {
  return observed.qp && format_ && prober_.is_ready() && !demand.follows_link &&
         !relief_for(*format_, demand).is_lean && !demand.fixed_headers && !demand.layout &&
         !demand.scale && prefers_scales(*format_, demand) &&
         static_cast<double>(errors_seen_) >= kProbeAfter * instants_a_second(*format_);
}

void Chooser::estimate_qp(const Spectrum& spectrum, const Demand& demand, bool new_scene) {
  if (demand.qp) {
    qp_ = *demand.qp;
  } else if (!new_scene && errors_seen_ > 0 && (demand.own || since_change_ >= kSettling)) {
    const Scale band = band_of(choice_);
    qp_ = finer_at_rate(choice_, demand) + search_qp([&](double qp) {
            return spectrum.errors(band, qp).coding_error < squared_error_;
          });
    if (has_simple_encoder(demand)) qp_ = std::min(qp_, std::lerp(guessed_qp_, qp_, kSimpleTrust));
    is_guess_ = false;
  } else if (new_scene || !demand_.qp != !demand.qp) {
    const double patches = 1.0 * format_->views * format_->width * format_->height / kPatchArea;
    const double worth = has_simple_encoder(demand) ? kSimpleWorth : 1;
    const double bits = 1000 * worth * demand.kbit_rate * kUsualPictureSeconds / patches;
    qp_ = bits <= 0 ? kUnknownQp : search_qp([&](double qp) {
      return spectrum.code({}, qp).bits + kHeaderBits / 4 > bits;
    });
    guessed_qp_ = qp_;
    is_guess_ = true;
    return;
  }
  if (demand.kbit_rate > 0 && demand_.kbit_rate > 0 && demand.kbit_rate != demand_.kbit_rate) {
    const double steps = kStepsPerRateDoubling * std::log2(demand.kbit_rate / demand_.kbit_rate);
    qp_ = std::clamp(qp_ - steps, 1.0, kMostQpBelieved);
    guessed_qp_ -= steps;
    squared_error_ =
        spectrum.errors(band_of(choice_), qp_ - finer_at_rate(choice_, demand)).coding_error;
  }
}

/// A change costs a keyframe, unless one comes anyway. So it waits until it would have paid for
/// one, and twice as long the next time, so that it cannot flap.
void Chooser::decide(const std::vector<Candidate>& candidates, const Demand& demand,
                     const Belief& belief, const char* why_free) {
  const bool is_free = why_free != nullptr;
  std::optional<double> present_cost;
  double least_cost = 0;
  const Choice* best = nullptr;
  for (const auto& [choice, modelled] : candidates) {
    const double cost = modelled + prober_.correction(choice);
    if (choice == choice_ && belief_) present_cost = cost;
    if (best != nullptr && cost >= least_cost) continue;
    best = &choice;
    least_cost = cost;
  }
  const double gain = present_cost ? *present_cost - least_cost -
                                         (is_free && demand.own ? kFreeHysteresis : kHysteresis)
                                   : 1;
  missed_ = gain <= 0 ? 0 : missed_ + gain * static_cast<double>(since_review_);
  const bool first_look = demand.own && since_change_ == since_review_ &&
                          patience_ == kKeyframeCost && gain > kBadGuess;
  // In a still scene, a keyframe takes the bits of more instants.
  const bool pays =
      missed_ > patience_ * (demand.own ? std::max(1.0, 1 / (kKeyframeCost * belief.novelty)) : 1);
  if (gain <= 0 || !(is_free || !present_cost || first_look || pays)) return;
  patience_ = is_free || !present_cost ? kKeyframeCost : 2 * patience_;
  choice_ = *best;
  reason_ = !belief_        ? "it is the first for this input"
            : !present_cost ? "the settings, the consumers or the machine rule out the old one"
            : is_free       ? why_free
            : first_look    ? "the first pictures showed that the guess was wrong"
                            : "it would by now have paid for a keyframe";
  errors_seen_ = since_change_ = 0;
  missed_ = 0;
}

Choice Chooser::choose(const StreamFormat& format, std::span<const ConstPicture> views,
                       Demand demand, const Observed& observed,
                       const std::function<void(Demand&)>& revise) {
  const bool new_format = format != format_;
  std::vector<Patch> patches = take_patches(views);
  const bool cut = !new_format && is_cut(patches_, patches);
  change_ = new_format ? 0 : mean_change(patches_, patches);
  ++since_change_;
  ++since_review_;
  saw_cut_ = cut && since_cut_ >= kSettling;
  since_cut_ = cut ? 0 : since_cut_ + 1;
  observe(observed);
  // A run of cuts is fast motion, or a flickering light.
  const bool new_scene =
      new_format || saw_cut_ || (cut && !demand.own && since_change_ >= kSettling);
  const double kbit_rate =
      demand.follows_link
          ? usual_rate(demand.kbit_rate, instants_a_second(format), observed.keyframe_due)
          : steady_rate(demand.kbit_rate, instants_a_second(format));
  const bool leaps = std::abs(std::log((kbit_rate + 1) / (demand_.kbit_rate + 1))) >
                     (demand.follows_link ? kLinkLeap : kLeap);
  Demand at_old_rate = demand;
  at_old_rate.kbit_rate = demand_.kbit_rate;
  const bool is_stirred = new_scene || at_old_rate != demand_ || leaps;
  if (is_stirred) prober_.forget();
  const bool has_probed = prober_.advance(views);
  if (!is_review_due(observed) && !is_stirred && !has_probed) {
    patches_ = std::move(patches);
    return choice_;
  }
  if (revise) revise(demand);
  demand.kbit_rate = kbit_rate;

  std::vector<Choice> choices = candidates(format, demand);
  if (demand.fixed_headers) keep_lasting(choices, new_format ? nullptr : &choice_);
  if (new_format) belief_.reset();
  // These two change together, and only once the instant can no longer be refused.
  format_ = format;
  std::swap(patches, patches_);
  still_ = new_scene ? 0 : (still_ + still_share(patches, patches_)) / 2;
  Belief belief(views, patches_);
  estimate_qp(belief.spectrum, demand, new_scene);
  belief.qp = qp_;
  belief.full = belief.spectrum.code({}, qp_);
  belief.still = still_;
  belief.floor_kbit_rate = floor_kbit_rate_;
  belief.novelty =
      observed.novelty && !new_scene ? *observed.novelty : likely_novelty(format, still_);
  if (new_scene || leaps) {
    patience_ = kKeyframeCost;
    since_change_ = 0;
  }
  if (new_scene) errors_seen_ = 0;
  std::vector<Candidate> costed;
  costed.reserve(choices.size());
  for (const Choice& choice : choices)
    costed.push_back({choice, choices.size() == 1 ? 0 : cost_of(choice, format, demand, belief)});
  const Prober::Standing standing{choice_, observed.qp.value_or(0), belief.novelty};
  if (observed.qp) prober_.follow(standing);
  if (!is_stirred && is_probe_due(demand, observed))
    prober_.begin(format, demand, costed, standing);
  decide(costed, demand, belief,
         new_scene                             ? "it suits the new scene"
         : leaps && !demand.follows_link       ? "it suits the new bitrate"
         : observed.keyframe_due && !demand.qp ? "it saves bits, and a keyframe was due"
                                               : nullptr);
  since_review_ = 0;
  demand_ = demand;
  const double coarser =
      demand.qp ? finer_by(choice_) - choice_.qp_drop : -finer_at_rate(choice_, demand);
  expected_qp_ = qp_ + coarser;
  const double error =
      std::sqrt(belief.spectrum.errors(band_of(choice_), expected_qp_).coding_error);
  expected_noise_ = demand.qp == 0 ? 0 : std::max(noise_step(error), 1);
  belief_ = std::move(belief);
  return choice_;
}

}  // namespace mvd
