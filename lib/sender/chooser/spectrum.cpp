#include "sender/chooser/spectrum.h"

#include <climits>
#include <cmath>
#include <numbers>

namespace mvd {
namespace {

using Block = std::array<float, kPatchArea>;

/// The orthonormal DCT of each column, written as a row. Twice over is the whole transform.
Block transform_and_turn(const Block& from) {
  static const Block kBasis = [] {
    Block basis{};
    for (int k = 0; k < kPatchArea; ++k) {
      const int at = k / kPatchSize;
      const int frequency = k % kPatchSize;
      basis[k] =
          static_cast<float>(std::sqrt((frequency == 0 ? 1.0 : 2.0) / kPatchSize) *
                             std::cos(std::numbers::pi * (at + 0.5) * frequency / kPatchSize));
    }
    return basis;
  }();
  Block to{};
  for (int x = 0; x < kPatchSize; ++x) {
    for (int y = 0; y < kPatchSize; ++y) {
      for (int f = 0; f < kPatchSize; ++f) {
        to[x * kPatchSize + f] += from[y * kPatchSize + x] * kBasis[y * kPatchSize + f];
      }
    }
  }
  return to;
}

Block powers_of(const Block& samples) {
  Block powers = transform_and_turn(transform_and_turn(samples));
  for (float& value : powers) value *= value;
  return powers;
}

/// The part of the view on the left that is most like the patch.
ConstBytes best_match(ConstBytes left, const Patch& patch) {
  std::array<int, 2> best{patch.x, patch.y};
  int least = INT_MAX;
  const auto consider = [&](int x, int y) {
    if (x < 0 || y < 0 || x > left.width - kPatchSize || y > left.height - kPatchSize) return;
    const int distance =
        patch_distance(patch.samples.data(), left.row(y) + x, kPatchSize, left.stride);
    if (distance >= least) return;
    least = distance;
    best = {x, y};
  };
  for (int x = -left.width / 32; x <= left.width / 8; ++x) consider(patch.x + x, patch.y);
  const int near = best[0];
  for (int x = near - 2; x <= near + 2; ++x) {
    for (const int y : {patch.y - 1, patch.y + 1}) consider(x, y);
  }
  return left.crop(best[0], best[1], kPatchSize, kPatchSize);
}

/// A coefficient under about 0.7 steps costs next to nothing, as in a quantiser's dead zone.
float bits_of(float steps_squared) {
  const float excess = 4 * steps_squared * steps_squared;
  return excess < 0.05F ? 0.72F * excess : 0.5F * std::log2(1 + excess);
}

float per_squared_step(double qp) {
  const double step = 0.625 * std::exp2(qp / 6);
  return static_cast<float>(1 / (step * step));
}

bool keeps(Scale band, int coefficient) {
  return coefficient % kPatchSize * Scale::kWhole < band.across * kPatchSize &&
         coefficient / kPatchSize * Scale::kWhole < band.down * kPatchSize;
}

}  // namespace

Spectrum::Spectrum(std::span<const ConstPicture> views, const std::vector<Patch>& patches) {
  for (const Patch& patch : patches) {
    Block samples{};
    std::copy(patch.samples.begin(), patch.samples.end(), samples.begin());
    // Intra prediction gives the mean.
    own_.emplace_back(powers_of(samples))[0] = 0;
    if (patch.view == 0) {
      residual_.push_back(own_.back());
      continue;
    }
    const ConstBytes match = best_match(views[patch.view - 1][0], patch);
    for (int k = 0; k < kPatchArea; ++k) {
      const uint8_t matched = match.row(k / kPatchSize)[k % kPatchSize];
      samples[k] -= static_cast<float>(matched);
    }
    residual_.push_back(powers_of(samples));
  }
}

std::array<Spectrum::Powers, 2> Spectrum::by_frequency(double qp) const {
  const float per_step = per_squared_step(qp);
  const float share = 1 / static_cast<float>(own_.size() * kPatchArea);
  Powers errors{};
  Powers powers{};
  for (const Powers& own : own_) {
    for (int k = 0; k < kPatchArea; ++k) {
      errors[k] += share * own[k] / (1 + 4 * own[k] * per_step);
      powers[k] += share * own[k];
    }
  }
  return {errors, powers};
}

Coding Spectrum::errors(Scale band, double qp) const {
  const auto [errors, powers] = by_frequency(qp);
  Coding sum{};
  for (int k = 0; k < kPatchArea; ++k) {
    (keeps(band, k) ? sum.coding_error : sum.lost) += keeps(band, k) ? errors[k] : powers[k];
  }
  return sum;
}

double Spectrum::scaled_error(Scale band, double qp) const {
  // The share that is kept falls to nothing over this much of the band's own width.
  constexpr double kEdge = 0.5;
  const auto kept = [](int frequency, int eighths) {
    const double place = (frequency + 0.5) * Scale::kWhole / (kPatchSize * eighths);
    return eighths == Scale::kWhole ? 1 : std::clamp(0.5 + (1 - place) / kEdge, 0.0, 1.0);
  };
  const auto [errors, powers] = by_frequency(qp);
  double sum = 0;
  for (int k = 0; k < kPatchArea; ++k) {
    sum += std::lerp(powers[k], errors[k],
                     kept(k % kPatchSize, band.across) * kept(k / kPatchSize, band.down));
  }
  return sum;
}

Coding Spectrum::code(Scale band, double qp) const {
  const float per_step = per_squared_step(qp);
  const auto count = static_cast<double>(own_.size());
  Coding sum = errors(band, qp);
  for (size_t patch = 0; patch < own_.size(); ++patch) {
    float bits = 0;
    float predicted_bits = 0;
    for (int k = 0; k < kPatchArea; ++k) {
      if (!keeps(band, k)) continue;
      bits += bits_of(own_[patch][k] * per_step);
      predicted_bits += bits_of(residual_[patch][k] * per_step);
    }
    sum.bits += bits / count;
    sum.predicted_bits += std::min(bits, predicted_bits) / count;
  }
  return sum;
}

}  // namespace mvd
