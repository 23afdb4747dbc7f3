// Each candidate gets a cost: the logarithm of its bits over those of full size in one picture, at
// equal quality. docs/architecture.md explains the terms.
#include "chooser/chooser.h"

#include <algorithm>
#include <cmath>

#include "image/error.h"

namespace mvd {
namespace {

constexpr int kReviewGap = 15;  // These three are in instants.
constexpr int kSettling = 30;
constexpr double kKeyframeCost = 6;
constexpr double kHysteresis = 0.04;
constexpr double kHeaderBits = 4;  // Of a macroblock, whatever its coefficients.
constexpr double kUnknownQp = 30;

Arrangement arranged(StreamFormat format, const Choice& choice) {
  format.layout = choice.layout;
  format.packing = choice.packing;
  return arrange(format);
}

Lattice lattice_of(const StreamFormat& format, const Choice& choice) {
  return arranged(format, choice).views[base_view(format.views)].texture.lattice;
}

/// Half the samples need a QP that is 3 lower, to be coded as finely.
int finer_by(const Lattice& lattice) { return 3 * (lattice.step_x + lattice.step_y - 2); }

std::vector<Layout> layouts_for(const Demand& demand) {
  if (demand.layout) return {*demand.layout};
  if (demand.method == Method::kPaper) return {Layout::kRows};
  if (demand.method == Method::kWfip) return {Layout::kMixed};
  return {Layout::kFull, Layout::kColumns, Layout::kRows, Layout::kQuarter};
}

std::vector<Packing> packings_for(const StreamFormat& format, const Demand& demand, Layout layout) {
  if (demand.packing) return {*demand.packing};
  // Rows are asked for so that views fill each other's gaps. Predicted from each other, they share
  // their errors, and fusion gains half as much.
  if (!demand.steerable || format.views == 1 || layout == Layout::kMixed ||
      layout == Layout::kRows) {
    return {Packing::kFrame};
  }
  return {Packing::kFrame, Packing::kAlternate};
}

std::vector<Choice> candidates(const StreamFormat& format, const Demand& demand) {
  std::vector<Choice> found;
  std::optional<Choice> too_large;
  double least_rate = 0;
  for (const Layout layout : layouts_for(demand)) {
    for (const Packing packing : packings_for(format, demand, layout)) {
      Choice choice{layout, packing,
                    demand.prefilter.value_or(usual_prefilter(layout, demand.method))};
      if (layouts_for(demand).size() > 1 && demand.qp_is_constant) {
        choice.qp_drop = finer_by(lattice_of(format, choice));
      }
      const Arrangement packed = arranged(format, choice);
      const double rate = static_cast<double>(packed.pixels()) * instants_a_second(format);
      least_rate = least_rate == 0 ? rate : std::min(least_rate, rate);
      if (std::max(packed.width, packed.height) > kMaxPackedSize) {
        too_large = choice;
      } else if (demand.max_pixel_rate == 0 || rate <= static_cast<double>(demand.max_pixel_rate)) {
        found.push_back(choice);
      }
    }
  }
  if (!found.empty()) return found;
  if (too_large) return {*too_large};  // `validate` says what is wrong with it.
  throw InvalidInput(text("max-pixel-rate is ", demand.max_pixel_rate, ", but this video needs ",
                          std::llround(std::ceil(least_rate)),
                          " samples a second at least; lower its size or its frame rate"));
}

/// For a choice that cannot be taken back. A first picture may be black, and a layout that drops
/// samples can lose far more on later scenes than it gains, so only the fullest ones are left.
void keep_lasting(std::vector<Choice>& choices, const StreamFormat& format, const Choice* present) {
  const auto differs = [&](const Choice& choice) {
    return choice.layout != present->layout || choice.packing != present->packing;
  };
  if (present != nullptr && !std::all_of(choices.begin(), choices.end(), differs)) {
    std::erase_if(choices, differs);
  }
  const auto dropped = [&](const Choice& choice) { return finer_by(lattice_of(format, choice)); };
  int least = dropped(choices.front());
  for (const Choice& choice : choices) least = std::min(least, dropped(choice));
  std::erase_if(choices, [&](const Choice& choice) { return dropped(choice) > least; });
}

double cost_of(const Choice& choice, const Lattice& lattice, const Coding& coding,
               const Coding& full, const Demand& demand, double still) {
  if (demand.qp == 0) return coding.lost - (lattice.keeps_all() ? 1 : 0);
  // 1% more error is worth about 1% of the bits. The floor stands for chroma, and keeps it finite.
  constexpr double kFloor = 0.25;
  double cost =
      0.9 * std::log((coding.coding_error + coding.lost + kFloor) / (full.coding_error + kFloor));
  // Fewer blocks save headers, which matter where coefficients are few. H.265 has larger blocks.
  const double saving = demand.codec == Codec::kH264 ? 0.8 : 0.4;
  cost -= saving * std::log(lattice.step_x * lattice.step_y) / (1 + full.bits / kHeaderBits);
  // Of the two halves, rows lose a little more for the same spectrum.
  if (choice.layout == Layout::kRows) cost += 0.05;
  if (choice.packing == Packing::kFrame) return cost;
  // Views that take turns gain what one predicts of the other. They lose references to their own
  // past, which still scenes miss, and the independent errors that fusion averages out.
  const double unpredicted = (coding.predicted_bits + 0.1) / (coding.bits + 0.1);
  return cost + 0.25 * (unpredicted - 0.68) + 0.08 * still;
}

/// The QP at which `too_fine` turns false.
template <class Test>
double search_qp(const Test& too_fine) {
  double qp = 34;
  for (int step = 12; step > 0; step /= 2) qp += too_fine(qp) ? step : -step;
  return qp;
}

}  // namespace

double usual_prefilter(Layout layout, Method method) {
  if (layout == Layout::kFull || method == Method::kPaper) return 0;
  if (method == Method::kLanczos || method == Method::kWfip) return 1;
  return 0.75;
}

void Chooser::estimate_qp(const Spectrum& spectrum, const Demand& demand, bool new_scene) {
  if (demand.qp) {
    qp_ = *demand.qp;
  } else if (!new_scene && demand.kbit_rate > 0 && demand_.kbit_rate > 0 &&
             demand.kbit_rate != demand_.kbit_rate) {
    qp_ = std::clamp(qp_ - 5.5 * std::log2(demand.kbit_rate / demand_.kbit_rate), 1.0, 60.0);
  } else if (!new_scene && demand == demand_) {
    if (coding_error_ <= 0 || since_change_ < kSettling) return;
    const Lattice lattice = lattice_of(*format_, choice_);
    const double seen = search_qp([&](double qp) {
      return spectrum.code(lattice, qp).coding_error < std::pow(coding_error_, 2);
    });
    qp_ += (seen - qp_) / 2;
  } else if (demand.kbit_rate > 0) {
    // Until the stream shows better: from moving to still, a predicted picture takes from twice to
    // a third of the model's bits.
    const double patches = 1.0 * format_->views * format_->width * format_->height / kPatchArea;
    const double bits = 1000 * demand.kbit_rate / instants_a_second(*format_) / patches;
    qp_ = search_qp(
        [&](double qp) { return 0.7 * (spectrum.code({}, qp).bits + kHeaderBits) > bits; });
  } else {
    qp_ = kUnknownQp;
  }
}

Choice Chooser::choose(const StreamFormat& format, std::span<const ConstPicture> views,
                       Demand demand, const Observed& observed,
                       const std::function<void(Demand&)>& revise) {
  const bool new_format = format != format_;
  std::vector<Patch> patches = take_patches(views);
  const bool cut = !new_format && is_cut(patches_, patches);
  std::swap(patches, patches_);
  ++since_change_;
  saw_cut_ = cut && since_cut_ >= kSettling;
  since_cut_ = cut ? 0 : since_cut_ + 1;
  coding_error_ = observed.coding_error.value_or(coding_error_);
  // A run of cuts is fast motion, or a flickering light.
  const bool new_scene = new_format || (cut && since_change_ >= kSettling);
  if (++since_review_ < kReviewGap && !new_scene && demand == demand_) return choice_;
  since_review_ = 0;
  if (revise) revise(demand);
  const bool new_demand = demand != demand_;

  std::vector<Choice> choices = candidates(format, demand);
  if (demand.fixed_headers) keep_lasting(choices, format, new_format ? nullptr : &choice_);
  format_ = format;
  still_ = new_scene ? 0 : (still_ + still_share(patches, patches_)) / 2;
  const Spectrum spectrum(views, patches_);
  estimate_qp(spectrum, demand, new_scene);
  const Coding full = spectrum.code({}, qp_);
  std::optional<double> present_cost;
  double least_cost = 0;
  const Choice* best = nullptr;
  for (const Choice& choice : choices) {
    const Lattice lattice = lattice_of(format, choice);
    const double cost = cost_of(choice, lattice, spectrum.code(lattice, qp_), full, demand, still_);
    if (choice == choice_ && !new_format) present_cost = cost;
    if (best != nullptr && cost >= least_cost) continue;
    best = &choice;
    least_cost = cost;
  }

  // A change costs a keyframe, unless the scene is new. Otherwise it waits until it would have paid
  // for one, and twice as long the next time, so that it cannot flap.
  const double gain = present_cost ? *present_cost - least_cost - kHysteresis : 1;
  const bool leap =
      new_demand && std::abs(std::log((demand.kbit_rate + 1) / (demand_.kbit_rate + 1))) > 0.4;
  const bool at_once = new_scene || leap || !present_cost;
  missed_ = at_once || gain <= 0 ? 0 : missed_ + gain * (new_demand ? 1 : kReviewGap);
  if (at_once) {
    patience_ = kKeyframeCost;
    since_change_ = 0;
  }
  if (gain > 0 && (at_once || missed_ > patience_)) {
    if (!at_once) patience_ *= 2;
    choice_ = *best;
    coding_error_ = 0;
    missed_ = 0;
    since_change_ = 0;
  }
  demand_ = demand;
  const Lattice lattice = lattice_of(format, choice_);
  const int coarser = demand.qp ? finer_by(lattice) - choice_.qp_drop : 0;
  const double error = std::sqrt(spectrum.code(lattice, qp_ + coarser).coding_error);
  expected_noise_ = demand.qp == 0 ? 0 : std::max(noise_step(error), 1);
  return choice_;
}

}  // namespace mvd
