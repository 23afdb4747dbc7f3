#include "sender/chooser/relief.h"

#include <cmath>

#include "image/error.h"

namespace mvd {
namespace {

constexpr int kUltraFast = 0;
constexpr int kVeryFast = 2;
constexpr int kAnyPreset = kPresets.size();

struct Step {
  int haste;
  bool takes_all_cores;
  bool fits_seldom;
  int most_eighths;
  int most_preset;
  int most_preset_without_haste;
};

// clang-format off
constexpr std::array<Step, 10> kSteps{{
    {0, false, false, 8, kAnyPreset, kAnyPreset},
    {1, false, false, 8, kAnyPreset, kAnyPreset},
    {1, true,  false, 8, kVeryFast,  kVeryFast},
    {1, true,  false, 6, kVeryFast,  kVeryFast},
    {2, true,  false, 6, kVeryFast,  kVeryFast - 1},
    {3, true,  true,  6, kVeryFast,  kVeryFast - 1},
    {3, true,  true,  4, kVeryFast,  kVeryFast - 1},
    {3, true,  true,  4, kUltraFast, kUltraFast},
    {3, true,  true,  3, kUltraFast, kUltraFast},
    {3, true,  true,  2, kUltraFast, kUltraFast},
}};
// clang-format on

bool may_resize(const Demand& demand) {
  return is_thrifty(demand) && !demand.fixed_headers && !demand.layout && !demand.scale &&
         demand.method != Method::kPaper && demand.method != Method::kWfip;
}

int users_preset(const Demand& demand) { return demand.own.value_or(OwnEncoding()).preset; }

/// How many times as many cores a slice on each puts to work, at full size.
double gain_of_cores(const StreamFormat& format, const Demand& demand) {
  const auto busy = [&](bool takes_all) {
    return std::min(cores_for(demand),
                    slices_for(with_choice(format, {}), demand,
                               std::min(users_preset(demand), kVeryFast), takes_all));
  };
  return 1.0 * busy(true) / busy(false);
}

}  // namespace

int last_relief_step() { return kSteps.size() - 1; }

int usual_relief_step(const StreamFormat& format, const Demand& demand) {
  return is_large_video(format) && users_preset(demand) <= kVeryFast ? 1 : 0;
}

bool may_change_threads(const Demand& demand) {
  return traits_of(demand.codec).cost.slices_keep_headers && !looks_ahead(demand);
}

Relief relief_at(int step, const StreamFormat& format, const Demand& demand) {
  const Step& all = kSteps.at(step);
  const bool heeds_haste = demand.own && traits_of(demand.codec).cost.heeds_haste;
  // A broadcast is after the fewest bits, so large video does not start in haste there.
  const bool is_spared = looks_ahead(demand) && step == 1;
  Relief relief{.is_lean = step > 0,
                .haste = heeds_haste && !is_spared ? all.haste : 0,
                .takes_all_cores = all.takes_all_cores &&
                                   (may_change_threads(demand) || !demand.fixed_headers) &&
                                   gain_of_cores(format, demand) > 1,
                .fits_seldom = all.fits_seldom,
                .most_eighths = may_resize(demand) ? all.most_eighths : Scale::kWhole};
  const int preset = heeds_haste ? all.most_preset : all.most_preset_without_haste;
  if (preset < users_preset(demand) && !demand.fixed_headers) relief.preset = preset;
  return relief;
}

Relief relief_for(const StreamFormat& format, const Demand& demand) {
  return relief_at(demand.relief_step.value_or(usual_relief_step(format, demand)), format, demand);
}

double time_share(const Relief& relief, const StreamFormat& format, const Demand& demand) {
  // As measured with x264 at `veryfast`, on two 720p views.
  constexpr std::array kByHaste{1.0, 0.8, 0.73, 0.55};
  constexpr double kLean = 0.9;
  constexpr double kSeldom = 0.95;
  // Some of the work stays at any size, and some is serial.
  constexpr double kPower = 0.75;
  const auto& work = traits_of(demand.codec).cost.work;
  const int preset = relief.preset.value_or(users_preset(demand));
  // Haste leaves a slower preset little more than `veryfast` has.
  const int like = relief.haste > 0 ? std::min(preset, kVeryFast + 1) : preset;
  const double coding = work[like] * (preset == kUltraFast ? 1 : kByHaste.at(relief.haste));
  const double cores = relief.takes_all_cores ? gain_of_cores(format, demand) : 1;
  return coding / work[users_preset(demand)] * (relief.is_lean ? kLean : 1) *
         (relief.fits_seldom ? kSeldom : 1) *
         std::pow(relief.most_eighths / cores / Scale::kWhole, kPower);
}

std::string words_for(const Relief& relief) {
  constexpr std::array kByHaste{"", ", the encoder's small blocks", ", the encoder's finer search",
                                ", most of the encoder's search"};
  if (!relief.is_lean) return "nothing";
  std::string words = text("trials of other sizes", kByHaste.at(relief.haste));
  if (relief.takes_all_cores) words += ", a few bits for more threads";
  if (relief.preset) words += text(", presets slower than ", kPresets.at(*relief.preset));
  if (relief.fits_seldom) words += ", most of the fitting";
  if (relief.most_eighths < Scale::kWhole)
    words += text(", sizes above ", relief.most_eighths, "/8 each way");
  return words;
}

}  // namespace mvd
