// `mvdcompdown` copies evenly spread bands of each instant, about 256,000 luma samples, so no
// camera buffer waits for the encoder. `etaextract` measures about one instant for every 270,000
// pixels of an instant (every 15th at most), each keyframe, and each picture of surprising size.
// At a bitrate, it takes 100,000 samples of every 11th to 23rd instant, at the coded size. It keeps
// the sums from which the error of any weights follows.
//
// A weight leaves the set's value only if that saves more than its bits cost, taking 1% of the
// error to be worth 1% of the bits. New weights are sent between keyframes only if they pay for
// the whole message. Chroma is left to interpolation, which spares the receiver a third of
// fusion, unless fusing it removes 2% of the error; in pictures under 4 megapixels,
// proportionally less. At a bitrate, the receiver is told not to match the views unless that
// removes 0.4% of the error. On a wide link these are 5% and 10%, and fusing at all must remove
// 2.5%. The same sums tell all three. Where `wiener` or `learned` would do worse than interpolation
// on a measured instant, the stream asks for interpolation. `eta-mode=fixed` measures nothing, and
// so has no such guard.
//
// At a bitrate, the same instants are fused and enlarged, and the polish is fitted to thin bands of
// the views at their full size. Large video gets the polish or fusion, and not both. The polish
// gains about as much there, for a third of the time, so it is taken unless the user is after depth
// or has set `effort`.
#include "sender/fitter.h"

#include <cmath>
#include <limits>

#include "pixels/fusion/weight_set.h"
#include "sender/chooser/slices.h"

namespace mvd {
namespace {

constexpr int kSeiOverheadBytes = 23;
constexpr int kNoiseHysteresis = 3;
// Instants are measured about once in this many pixels, so the cost an instant stays bounded.
constexpr int64_t kPixelsPerMeasurement = 270000;
constexpr int kLongestGap = 15;
constexpr int64_t kThriftyPixels = 10000;
constexpr int kThriftyGap = 11;
constexpr double kThriftySeconds = 0.7;
constexpr double kHistoryKept = 0.7;
// New weights fit the measured instants better than they will fit later ones.
constexpr double kMargin = 1.5;
// A picture this many times larger or smaller than usual means that the scene has changed.
constexpr double kSurprise = 2.5;
constexpr double kSizeFollowing = 0.2;
constexpr double kSurprisingSizeFollowing = 0.7;
// In instants: how long new weights are taken to last.
constexpr double kShortestLife = 2;
constexpr double kLongestLife = 30;
// Fusing chroma must remove this share of the error in pictures of this many pixels, which is two
// views of 1080p. Time matters less in smaller ones.
constexpr double kChromaToll = 0.02;
constexpr double kFullTollPixels = 4e6;
// Matching takes half of the receiver's time, and must remove this share of the error.
constexpr double kMatchingToll = 0.004;
/// On a wide link it is a fifth of the whole delay, and must be worth 0.4 dB.
constexpr double kHastyToll = 0.1;
constexpr int kSeldom = 3;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

int64_t pixels_of(const StreamFormat& format) {
  const StreamFormat fused = fused_format(format);
  return int64_t{fused.width} * fused.height * fused.views;
}

double decibels(double error, double samples) {
  return 10 * std::log10(255.0 * 255.0 / std::max(error / samples, 1e-4));
}

Weights with_values(Weights weights, const Fusion& fusion, std::vector<int16_t> values) {
  // Weights that the receiver will not use are cheapest as they are in the set.
  if (weights.luma_only)
    std::copy_n(fusion.base().begin(), fusion.chroma_weights(), values.begin());
  weights.deltas.clear();
  if (values == fusion.base()) return weights;
  for (size_t k = 0; k < values.size(); ++k) {
    weights.deltas.push_back(static_cast<int16_t>(values[k] - fusion.base()[k]));
  }
  return weights;
}

double error_of(const Statistics& statistics, const Weights& weights, const Fusion& fusion) {
  if (weights.method == Method::kLanczos) return statistics.plain_error;
  std::vector<int16_t> values = fusion.base();
  for (size_t k = 0; k < weights.deltas.size(); ++k)
    values[k] = static_cast<int16_t>(values[k] + weights.deltas[k]);
  if (weights.luma_only) std::fill_n(values.begin(), fusion.chroma_weights(), 0);
  return weights.alone ? without_neighbours(statistics).error(values) : statistics.error(values);
}

/// But for the polish.
double bits_of(const Weights& weights) {
  SideData data;
  data.weights = weights;
  data.weights.polish = {};
  return 8.0 * static_cast<double>(write_side_data(data).size());
}

/// The published methods are sent as they come out, even where interpolation would do better.
bool is_published(Method method) { return method == Method::kPaper || method == Method::kWfip; }

}  // namespace

Fitter::Fitter(const StreamFormat& format, FitSettings settings)
    : format_(format), settings_(std::move(settings)) {
  probe_ = std::make_shared<Recipe>(format_, unfitted(0));
}

Weights Fitter::unfitted(int noise) const {
  Weights weights = plain_weights(noise);
  weights.method = only_polishes_ ? Method::kLanczos : settings_.method;
  const bool uses_set = weights.method == Method::kWiener || weights.method == Method::kLearned;
  if (uses_set && !settings_.weight_set.empty() && settings_.weight_set != kBuiltInSet) {
    weights.set = settings_.weight_set;
    weights.set_check = WeightSet::find(weights.set)->checksum();
  }
  if (settings_.mode != EtaMode::kFixed || settings_.eta.empty()) return weights;
  const auto fusion = Fusion::create(fused_format(format_), weights);
  return with_values(weights, *fusion, fusion->from_eta(settings_.eta));
}

void Fitter::allow_alone(bool may_polish) {
  may_be_alone_ =
      version_of(format_) > 1 && settings_.method == Method::kWiener && format_.camera == Camera();
  if (!may_be_alone_ || !may_polish || !is_large_video(format_) ||
      format_.layout != Layout::kFull || format_.depth.view_mask != 0 ||
      settings_.mode == EtaMode::kFixed)
    return;
  may_be_alone_ = false;
  only_polishes_ = true;
  probe_ = std::make_shared<Recipe>(format_, unfitted(0));
}

bool Fitter::needs_decoder() const {
  return settings_.mode != EtaMode::kFixed &&
         (settings_.mode != EtaMode::kFirstFrame || decided_ == 0);
}

void Fitter::count(size_t bytes) { recent_bytes_ += static_cast<double>(bytes); }

bool Fitter::plan(bool keyframe, double size, bool thrifty, bool seldom) {
  constexpr double kMemory = 0.95;
  recent_bytes_ *= kMemory;
  recent_instants_ = recent_instants_ * kMemory + 1;
  const bool first = planned_++ == 0;
  if (settings_.mode != EtaMode::kAdaptive) {
    return settings_.mode == EtaMode::kEveryFrame ||
           (settings_.mode == EtaMode::kFirstFrame && first);
  }
  if (settings_.method == Method::kWfip && settings_.wfip_blocks) return true;
  const bool surprising =
      size > kSurprise * usual_first_bytes_ || kSurprise * size < usual_first_bytes_;
  if (!keyframe)
    usual_first_bytes_ +=
        (size - usual_first_bytes_) * (surprising ? kSurprisingSizeFollowing : kSizeFollowing);
  const int longest =
      planned_ <= kThriftyGap + 1
          ? kThriftyGap
          : static_cast<int>(std::clamp<double>(kThriftySeconds * instants_a_second(format_),
                                                kThriftyGap, 2 * kThriftyGap));
  // An odd gap visits every place in the cycle of QPs.
  const int64_t gap =
      thrifty ? std::clamp<int64_t>(pixels_of(format_) / kThriftyPixels, 1, longest) | 1
              : std::clamp<int64_t>(pixels_of(format_) / kPixelsPerMeasurement, 1, kLongestGap);
  ++since_measured_;
  if (!first && !keyframe &&
      since_measured_ < (seldom && since_keyframe_ > 2 * gap ? kSeldom * gap
                         : surprising                        ? (thrifty ? gap / 2 : 0)
                                                             : gap))
    return false;
  since_measured_ = 0;
  return true;
}

Measurement Fitter::measure(const std::vector<ConstPicture>& decoded, const Originals& originals,
                            Workers& workers, const DepthNotes& notes) {
  Measurement measurement;
  measurement.coding_error = originals.coding_error(decoded, probe_->arrangement);
  const int noise = noise_step(measurement.coding_error);
  const int held = probe_->weights.noise;
  if (std::abs(noise - held) >= kNoiseHysteresis || (noise == 0) != (held == 0)) {
    probe_ = std::make_shared<Recipe>(format_, unfitted(noise));
  }
  measurement.recipe = probe_;
  const Fusion& fusion = *probe_->fusion;
  const auto instant = warper_.prepare(format_, decoded, fusion.preparation(),
                                       probe_->weights.noise, workers, notes);
  // A method that can choose by block is asked to by a list that is not empty.
  if (settings_.method == Method::kWfip && settings_.wfip_blocks &&
      settings_.mode != EtaMode::kFirstFrame) {
    measurement.choices = {0};
  }
  measurement.statistics =
      Fit::create(fusion)->measure(*instant, originals, workers, measurement.choices);
  if (!originals.full_size_bands().empty() && settings_.method != Method::kLanczos &&
      (only_polishes_ || !is_large_video(format_))) {
    measurement.polish =
        measure_polish(dynamic_cast<const RowFusion&>(held_ ? *held_->fusion : fusion), *instant,
                       format_, probe_->weights.noise, originals);
  }
  return measurement;
}

double Fitter::held_error(const Statistics& statistics, int noise) const {
  if (!held_ || held_->weights.noise != noise) return kInfinity;
  return error_of(statistics, held_->weights, *held_->fusion);
}

double Fitter::time_factor(const Weights& weights) const {
  if (weights.method == Method::kLanczos) return 1;
  const double size = std::min(static_cast<double>(pixels_of(format_)) / kFullTollPixels, 1.0);
  const double chroma = is_hasty_ ? kHastyToll / 2 : kChromaToll * size;
  const double matching = is_hasty_ ? kHastyToll : kMatchingToll;
  return 1 + (is_hasty_ ? kHastyToll / 4 : 0) + (weights.luma_only ? 0 : chroma) +
         (may_be_alone_ && !weights.alone ? matching : 0);
}

Weights Fitter::solve(const Measurement& measurement, bool alone, double error_per_bit) const {
  const Fusion& fusion = *measurement.recipe->fusion;
  const Statistics history = alone ? without_neighbours(history_) : history_;
  const bool keep_base = settings_.method == Method::kWfip && !settings_.wfip_compensation;
  std::vector<int16_t> values =
      keep_base ? fusion.base() : Fit::create(fusion)->solve(history, error_per_bit);
  Weights weights = measurement.recipe->weights;
  weights.choices = measurement.choices;
  weights.alone = alone;
  if (fusion.chroma_weights() > 0) {
    std::vector<int16_t> luma = values;
    std::fill_n(luma.begin(), fusion.chroma_weights(), 0);
    const double with_chroma = history.error(values) * time_factor(weights);
    weights.luma_only = true;
    weights.luma_only = history.error(luma) * time_factor(weights) <= with_chroma;
  }
  return with_values(weights, fusion, values);
}

/// Near the rates of a thin link, 1% less error is worth about 1% of the bits. Weights last longer
/// in a stream that has run for longer, but not past a keyframe.
double Fitter::bits_at_stake() const {
  double lifetime = std::clamp(static_cast<double>(decided_), kShortestLife, kLongestLife);
  if (key_interval_ > 0) lifetime = std::min<double>(lifetime, key_interval_);
  if (settings_.mode == EtaMode::kEveryFrame) lifetime = 1;
  return std::max(8 * lifetime * recent_bytes_ / recent_instants_, 1.0);
}

std::optional<Weights> Fitter::fit(const Measurement& measurement, bool keyframe) {
  const Statistics& now = measurement.statistics;
  const Fusion& fusion = *measurement.recipe->fusion;
  const int noise = measurement.recipe->weights.noise;
  const bool adaptive = settings_.mode == EtaMode::kAdaptive && measurement.choices.empty();
  const bool guarded = !is_published(settings_.method);
  const bool held_is_harmful = guarded && held_error(now, noise) > now.plain_error;
  if (adaptive && noise == history_noise_ && !held_is_harmful) {
    history_.add(now, kHistoryKept);
  } else {
    history_ = now;
  }
  history_noise_ = noise;

  const double error_per_bit = history_.plain_error / bits_at_stake();
  Weights weights = solve(measurement, false, error_per_bit);
  double error = error_of(history_, weights, fusion);
  if (may_be_alone_) {
    Weights alone = solve(measurement, true, error_per_bit);
    const double alone_error = error_of(history_, alone, fusion);
    if (alone_error * time_factor(alone) < error * time_factor(weights)) {
      weights = std::move(alone);
      error = alone_error;
    }
  }
  const bool is_too_slow = is_hasty_ && error * time_factor(weights) >= history_.plain_error;
  if (guarded && (is_too_slow || error_of(now, weights, fusion) >= now.plain_error)) {
    weights = plain_weights(noise);
    error = history_.plain_error;
  }
  if (!adaptive || held_is_harmful) return weights;
  // A keyframe carries weights anyway, so there only the difference in size counts.
  const double extra_bits =
      bits_of(weights) + (keyframe && held_ ? -bits_of(held_->weights) : 8 * kSeiOverheadBytes);
  const double held = held_ ? held_error(history_, noise) * time_factor(held_->weights) : kInfinity;
  if (held - error * time_factor(weights) > kMargin * error_per_bit * extra_bits) {
    return weights;
  }
  return std::nullopt;
}

std::optional<Weights> Fitter::polished(std::optional<Weights> fitted,
                                        const Measurement& measurement, bool keyframe) {
  Weights weights = fitted ? *fitted : held_->weights;
  const PlanePolishes held = held_ ? held_->weights.polish : PlanePolishes();
  if (!measurement.polish) {
    weights.polish = {};
    return fitted || held != weights.polish ? std::optional(weights) : std::nullopt;
  }
  const auto [polish, gain] =
      polisher_.fit(*measurement.polish, weights.noise, held, 1 / bits_at_stake());
  weights.polish = polish;
  const bool pays = gain * bits_at_stake() > kMargin * (bits_of(weights) + 8 * kSeiOverheadBytes);
  return fitted || keyframe || pays ? std::optional(weights) : std::nullopt;
}

std::optional<SideData> Fitter::decide(bool keyframe, const std::optional<Measurement>& measurement,
                                       int expected_noise) {
  if (keyframe && decided_ > 0) key_interval_ = since_keyframe_;
  since_keyframe_ = keyframe ? 1 : since_keyframe_ + 1;
  const bool complete = keyframe || !held_;
  std::optional<Weights> weights;
  if (measurement) {
    weights = polished(fit(*measurement, complete), *measurement, complete);
  } else if (settings_.mode == EtaMode::kFixed && complete) {
    const bool is_exact = expected_noise == 0 && format_.layout == Layout::kFull;
    weights = is_exact && settings_.eta.empty() ? plain_weights(0) : unfitted(expected_noise);
  } else if (!held_) {
    weights = plain_weights(expected_noise);
  }
  ++decided_;
  if (weights) held_ = std::make_shared<Recipe>(format_, *weights);
  if (measurement) {
    const Statistics& now = measurement->statistics;
    psnr_ = decibels(held_error(now, held_->weights.noise), now.samples);
    plain_psnr_ = decibels(now.plain_error, now.samples);
  }
  if (!weights && !complete) return std::nullopt;
  SideData data{std::nullopt, tag_of(format_), 0, held_->weights};
  if (complete) data.format = format_;
  return data;
}

}  // namespace mvd
