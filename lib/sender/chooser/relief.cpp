#include "sender/chooser/relief.h"

#include <cmath>

#include "image/error.h"

namespace mvd {
namespace {

// clang-format off
constexpr std::array<Relief, 10> kSteps{{
    // haste, all cores, fits seldom, eighths, fastest preset
    {0, false, false, 8, false},
    {1, false, false, 8, false},
    {1, true,  false, 8, false},
    {1, true,  false, 6, false},
    {2, true,  false, 6, false},
    {3, true,  true,  6, false},
    {3, true,  true,  4, false},
    {3, true,  true,  4, true},
    {3, true,  true,  3, true},
    {3, true,  true,  2, true},
}};
// clang-format on

bool may_resize(const Demand& demand) {
  return is_thrifty(demand) && !demand.fixed_headers && !demand.layout && !demand.scale &&
         demand.method != Method::kPaper && demand.method != Method::kWfip;
}

}  // namespace

int last_relief_step() { return kSteps.size() - 1; }

bool is_large_video(const StreamFormat& format) {
  return instants_a_second(format) * format.views * format.width * format.height > kSamplesPerSlice;
}

int usual_relief_step(const StreamFormat& format, const Demand& demand) {
  const bool asks_for_more = demand.own && demand.own->preset > OwnEncoding().preset;
  return is_large_video(format) && !asks_for_more ? 1 : 0;
}

Relief relief_at(int step, const Demand& demand) {
  Relief relief = kSteps.at(step);
  if (!may_resize(demand)) relief.most_eighths = Scale::kWhole;
  if (demand.fixed_headers) relief.takes_fastest_preset = false;
  return relief;
}

Relief relief_for(const StreamFormat& format, const Demand& demand) {
  return relief_at(demand.relief_step.value_or(usual_relief_step(format, demand)), demand);
}

double time_share(const Relief& relief) {
  constexpr std::array kByHaste{1.0, 0.72, 0.66, 0.5};
  // Reading and scaling the views takes as long at any size.
  constexpr double kSizePower = 0.75;
  return kByHaste.at(relief.haste) * (relief.fits_seldom ? 0.95 : 1) *
         std::pow(1.0 * relief.most_eighths / Scale::kWhole, kSizePower) *
         (relief.takes_fastest_preset ? 0.6 : 1);
}

std::string words_for(const Relief& relief) {
  constexpr std::array kByHaste{"nothing", "the encoder's small blocks",
                                "the encoder's finer search", "most of the encoder's search"};
  std::string words =
      relief.takes_fastest_preset ? "all presets but ultrafast" : kByHaste.at(relief.haste);
  if (relief.fits_seldom) words += ", most of the fitting";
  if (relief.most_eighths < Scale::kWhole)
    words += text(", sizes above ", relief.most_eighths, "/8 each way");
  return words;
}

}  // namespace mvd
