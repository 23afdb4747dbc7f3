#include "chooser/cost.h"

#include <cmath>
#include <numeric>

#include "chooser/preset.h"
#include "chooser/weights.h"

namespace mvd {
namespace {

/// It stands for chroma, and keeps logarithms finite.
constexpr double kFloor = 0.25;
constexpr double kBareBlockBits = 10;
constexpr double kTagBits = 100;

/// The share of the bits that the neighbouring view cannot predict.
double unpredicted(const Coding& coding) {
  return (coding.predicted_bits + 0.1) / (coding.bits + 0.1);
}

double cost_at_qp(const Choice& choice, const Demand& demand, const Belief& belief) {
  const Scale band = band_of(choice);
  const Coding coding = belief.spectrum.code(band, belief.qp);
  const Coding& full = belief.full;
  if (demand.qp == 0) return coding.lost - (band == Scale() ? 1 : 0);
  // 1% more error is worth about 1% of the bits.
  double cost =
      0.9 * std::log((coding.coding_error + coding.lost + kFloor) / (full.coding_error + kFloor));
  // Fewer blocks save headers, which matter where coefficients are few. H.265 has larger blocks.
  const double saving = demand.codec == Codec::kH264 ? 0.8 : 0.4;
  cost += saving * std::log(band.area()) / (1 + full.bits / kHeaderBits);
  // Of the two halves, rows lose a little more for the same spectrum.
  if (choice.layout == Layout::kRows) cost += 0.05;
  if (choice.packing == Packing::kFrame) return cost;
  // Views that take turns gain what one predicts of the other. They lose references to their own
  // past, which still scenes miss, and the independent errors that fusion averages out.
  return cost + 0.25 * (unpredicted(coding) - 0.68) + 0.08 * belief.still;
}

}  // namespace

std::array<double, kCostTerms> cost_terms(const Choice& choice, const StreamFormat& format,
                                          const Demand& demand, const Belief& belief) {
  const Scale band = band_of(choice);
  const double size = std::log(band.area());
  const auto log_error = [&](double qp) {
    return std::log(belief.spectrum.scaled_error(band, qp) + kFloor);
  };
  const double error = log_error(belief.qp);
  const double bits = 1000 * demand.kbit_rate / instants_a_second(format);
  const double blocks = 1.0 * format.views * format.width * format.height / kPatchArea;
  const double headers = 1 / (1 + bits / (blocks * band.area()) / kHeaderBits);
  const double turns = choice.packing == Packing::kAlternate ? 1 : 0;
  const double h265 = demand.codec == Codec::kH265 ? 1 : 0;
  const double stillness = -std::log(belief.novelty);
  // Past x264's "fast", a slower preset gains little.
  constexpr int kLastUseful = 4;
  const int preset =
      demand.own ? std::min(preset_for(with_choice(format, choice), demand), kLastUseful) : 0;
  const double scaled = band == Scale() ? 0 : 1;
  return {log_error(belief.qp + kStepsPerDoubling * std::log2(band.area())), error, size,
          size * size, headers, size * stillness, std::log(1.0 * band.across / band.down),
          size * h265, turns, turns * unpredicted(belief.full), turns * stillness,
          turns * -std::log(std::max(1 - kTagBits * format.views / bits, 0.1)), turns * size,
          (1 - h265) * preset, scaled, scaled * std::exp(-error),
          // On the thinnest links, the bare blocks of a keyframe fill the buffer.
          std::log1p(kBareBlockBits * blocks * band.area() / (1000 * demand.kbit_rate))};
}

double cost_of(const Choice& choice, const StreamFormat& format, const Demand& demand,
               const Belief& belief) {
  if (demand.qp || demand.kbit_rate <= 0) return cost_at_qp(choice, demand, belief);
  const auto terms = cost_terms(choice, format, demand, belief);
  return std::inner_product(terms.begin(), terms.end(), kCostWeights.begin(), 0.0);
}

}  // namespace mvd
