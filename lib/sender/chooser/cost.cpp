// At a bitrate:
//
// The candidates are eleven scales from 8/8 to 2/8, each in one picture or with the views taking
// turns. Scaled views take about as few bits as the layouts that complement each other, and are
// fused at the coded size, for far less of the receiver's time. With depth, a `prefilter` or
// `format-version=1`, the candidates are `full`, `columns`, `rows` and `quarter`.
//
// The spectra's QP is first guessed from the bitrate. From half a second on, it is the one that
// explains the error that the pictures really came out with. The cost is a weighted sum of ten
// terms: the predicted error, the size and its shape, the preset that it gets, the blocks for
// each bit, how still the scene is, and what the neighbour can predict. Views do not take turns
// where their tags would be over 8% of the rate. Stillness is a keyframe's bits over a predicted
// picture's, as the rate control has seen them.
//
// `tools/tune CLIP...` sends clips at fixed sizes and fits the weights. While a stream runs, the
// trials of prober.h correct the cost.
//
// The choice is reviewed every second and at each keyframe, where a change is free and need save
// only 1.5%. With another's encoder, the error comes from `etaextract` and stillness from the
// patches; with `eta-mode=fixed` there, the guess is all that it has. A simple encoder,
// such as hardware, gets smaller sizes than x264 would. One that spends well over its rate has
// reached its coarsest QP, so for half a minute it gets no size that would do the same.
//
// At constant QP:
//
// The candidates are `full`, `columns`, `rows` and `quarter`, against `full` in one picture:
//
// - More error: 0.9 × ln(its error / the error of `full`)
// - Fewer block headers: −0.8 (H.265: −0.4) × ln(2 or 4) × the share of the bits that headers
//   take
// - `rows`: +0.05
// - `alternate`: 0.25 × (the share of the bits that the neighbour cannot predict − 0.68) + 0.08 ×
//   the share of the scene that is still
//
// `rows` and `mixed` alternate only when asked to: predicted from each other, rows share their
// errors, and fusion gains half as much.
//
// The form is from coding theory. Its constants were fitted to fixed-layout runs on the first
// frames of the five clips of "At constant QP" in docs/results.md, so those clips flatter it
// somewhat.
//
// The prefilter follows the layout and the fusion method, not the content. On those clips, 0.75
// and 1 are within 0.1 of a point of each other in bits saved, and 0.5 loses 0.6.
//
// At constant QP a smaller layout gets a QP that is 3 lower for each halving, which codes what it
// keeps as finely.
//

#include "sender/chooser/cost.h"

#include <cmath>
#include <numeric>

#include "sender/chooser/preset.h"
#include "sender/chooser/weights.h"

namespace mvd {
namespace {

/// It stands for chroma, and keeps logarithms finite.
constexpr double kFloor = 0.25;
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
  // Fewer blocks save headers, which matter where coefficients are few.
  const double saving = traits_of(demand.codec).cost.header_saving;
  cost += saving * std::log(band.area()) / (1 + full.bits / kHeaderBits);
  // Of the two halves, rows lose a little more for the same spectrum.
  if (choice.layout == Layout::kRows) cost += 0.05;
  if (choice.packing == Packing::kFrame) return cost;
  // Views that take turns gain what one predicts of the other. They lose references to their own
  // past, which still scenes miss, and the independent errors that fusion averages out.
  return cost + 0.25 * (unpredicted(coding) - 0.68) + 0.08 * belief.still;
}

/// A simple encoder pays more for each block that moves, and may be unable to go as low as the
/// rate. The constants were fitted to openh264 at fixed sizes, on nine clips.
double simple_cost(const Choice& choice, const Demand& demand, const Belief& belief) {
  const Scale band = band_of(choice);
  const double overshoot =
      belief.floor_kbit_rate * std::pow(band.area(), kFloorPower) / demand.kbit_rate;
  // Whole sides and halves come out better than their spectra promise.
  const auto uneven = [](int eighths) { return eighths % (Scale::kWhole / 2) == 0 ? 0 : 1; };
  return 0.83 * std::log(belief.spectrum.scaled_error(band, belief.qp) + kFloor) +
         (0.3 - 0.09 * belief.still) * std::log(band.area()) +
         0.13 * std::log(1.0 * band.across / band.down) +
         0.1 * (uneven(band.across) + uneven(band.down)) + 2 * std::log(std::max(overshoot, 1.0));
}

}  // namespace

std::array<double, kCostTerms> cost_terms(const Choice& choice, const StreamFormat& format,
                                          const Demand& demand, const Belief& belief) {
  const Scale band = band_of(choice);
  const double size = std::log(band.area());
  const double blocks = band.area() * format.views * format.width * format.height / kPatchArea;
  const double turns = choice.packing == Packing::kAlternate ? 1 : 0;
  const CostTraits& costs = traits_of(demand.codec).cost;
  const double large = costs.has_large_blocks ? 1 : 0;
  const double bare_seconds = costs.bare_block_bits * blocks / (1000 * demand.kbit_rate);
  // Past x264's "fast", a slower preset gains little. Another's encoder keeps its preset, but gains
  // about as much from a small picture, since its own rate control starves a large one.
  constexpr int kLastUseful = 4;
  const int preset = std::min(preset_for(with_choice(format, choice), demand), kLastUseful);
  // For many views, the presets past "veryfast" add about half as much.
  constexpr int kVeryFast = 2;
  const double halved =
      format.views >= kManyViews ? turns * std::max(preset - kVeryFast, 0) / 2 : 0;
  return {std::log(belief.spectrum.scaled_error(band, belief.qp) + kFloor), size, size * large,
          std::log(1.0 * band.across / band.down), band == Scale() ? 0.0 : 1.0,
          (1 - large) * (preset - halved),
          // On the thinnest links, the bare blocks of a keyframe fill the buffer.
          std::max(bare_seconds - kHarmlessSeconds, 0.0), turns, turns * unpredicted(belief.full),
          turns * -std::log(belief.novelty)};
}

double cost_of(const Choice& choice, const StreamFormat& format, const Demand& demand,
               const Belief& belief) {
  if (demand.qp || demand.kbit_rate <= 0) return cost_at_qp(choice, demand, belief);
  if (has_simple_encoder(demand)) return simple_cost(choice, demand, belief);
  const auto terms = cost_terms(choice, format, demand, belief);
  return std::inner_product(terms.begin(), terms.end(), kCostWeights.begin(), 0.0);
}

}  // namespace mvd
