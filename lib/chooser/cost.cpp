#include "chooser/cost.h"

#include <cmath>
#include <numeric>

#include "chooser/preset.h"
#include "chooser/weights.h"

namespace mvd {
namespace {

/// It stands for chroma, and keeps logarithms finite.
constexpr double kFloor = 0.25;
/// By codec: about the least that 16x16 samples take in a keyframe.
constexpr std::array kBareBlockBits{10.0, 4.0};
constexpr double kHarmlessSeconds = 0.2;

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
  const double blocks = band.area() * format.views * format.width * format.height / kPatchArea;
  const double turns = choice.packing == Packing::kAlternate ? 1 : 0;
  const double h265 = demand.codec == Codec::kH265 ? 1 : 0;
  const double bare_seconds =
      kBareBlockBits[static_cast<int>(demand.codec)] * blocks / (1000 * demand.kbit_rate);
  // Past x264's "fast", a slower preset gains little. Another's encoder keeps its preset, but gains
  // about as much from a small picture, since its own rate control starves a large one.
  constexpr int kLastUseful = 4;
  const int preset = std::min(preset_for(with_choice(format, choice), demand), kLastUseful);
  return {std::log(belief.spectrum.scaled_error(band, belief.qp) + kFloor), size, size * h265,
          std::log(1.0 * band.across / band.down), band == Scale() ? 0.0 : 1.0, (1 - h265) * preset,
          // On the thinnest links, the bare blocks of a keyframe fill the buffer.
          std::max(bare_seconds - kHarmlessSeconds, 0.0), turns, turns * unpredicted(belief.full),
          turns * -std::log(belief.novelty)};
}

double cost_of(const Choice& choice, const StreamFormat& format, const Demand& demand,
               const Belief& belief) {
  if (demand.qp || demand.kbit_rate <= 0) return cost_at_qp(choice, demand, belief);
  const auto terms = cost_terms(choice, format, demand, belief);
  // In a video that is hard to keep up with, twice the samples must save this much.
  constexpr double kTimeToll = 0.08;
  const double toll = haste_of(format) > 1 ? kTimeToll * std::log2(band_of(choice).area()) : 0;
  return std::inner_product(terms.begin(), terms.end(), kCostWeights.begin(), toll);
}

}  // namespace mvd
