#include "sender/chooser/demand.h"

#include <algorithm>
#include <cmath>

#include "image/error.h"
#include "sender/chooser/relief.h"

namespace mvd {
namespace {

constexpr std::array<Scale, 11> kScales{
    {{8, 8}, {6, 8}, {8, 6}, {6, 6}, {4, 8}, {8, 4}, {4, 6}, {6, 4}, {4, 4}, {3, 3}, {2, 2}}};

/// Whether the views, as they are coded, show each point at one height.
bool is_level(Layout layout) { return layout == Layout::kFull || layout == Layout::kColumns; }

void check_compatible(const StreamFormat& format, const Demand& demand, const Choice& choice) {
  const std::string obstacle = format.depth.view_mask != 0 ? "depth maps"
                               : format.views > 2          ? text(format.views, " views")
                               : demand.packing == Packing::kAlternate ? "packing=alternate"
                               : !is_level(choice.layout) ? text("layout=", name(choice.layout))
                                                          : "";
  if (obstacle.empty()) return;
  throw InvalidInput(
      text("compatible=true cannot go with ", obstacle,
           ", which a stock player would not show rightly; leave out one of the two"));
}

/// With the packing still open.
std::vector<Choice> sizes_for(const StreamFormat& format, const Demand& demand) {
  const auto sized = [&](Layout layout, Scale scale = {}) {
    return Choice{.layout = layout,
                  .prefilter = demand.prefilter.value_or(usual_prefilter(layout, demand.method)),
                  .scale = scale};
  };
  if (demand.layout || demand.scale)
    return {sized(demand.layout.value_or(Layout::kFull), demand.scale.value_or(Scale()))};
  if (demand.method == Method::kPaper) return {sized(Layout::kRows)};
  if (demand.method == Method::kWfip) return {sized(Layout::kMixed)};
  std::vector<Choice> sizes;
  if (prefers_scales(format, demand)) {
    for (const Scale scale : kScales) {
      const StreamFormat fused = fused_format(with_choice(format, sized(Layout::kFull, scale)));
      if (std::min(fused.width, fused.height) >= kMinViewSize)
        sizes.push_back(sized(Layout::kFull, scale));
    }
    return sizes;
  }
  for (const Layout layout : {Layout::kFull, Layout::kColumns, Layout::kRows, Layout::kQuarter}) {
    if (demand.compatible && !is_level(layout)) continue;
    Choice& choice = sizes.emplace_back(sized(layout));
    if (demand.qp_is_constant) choice.qp_drop = static_cast<int>(std::lround(finer_by(choice)));
  }
  return sizes;
}

std::vector<Packing> packings_for(const StreamFormat& format, const Demand& demand, Layout layout) {
  if (demand.packing) return {*demand.packing};
  // Rows are asked for so that views fill each other's gaps. Predicted from each other, they share
  // their errors, and fusion gains half as much.
  if (!demand.steerable || demand.compatible || format.views == 1 || layout == Layout::kMixed ||
      layout == Layout::kRows) {
    return {Packing::kFrame};
  }
  // After a loss, views that take turns could change places, so none is shown until a keyframe.
  if (demand.keeps_damage && !demand.fixed_headers) return {Packing::kFrame};
  constexpr double kMostTagShare = 0.08;
  const double tag_kbit_rate = 8e-3 * kTagBytes * format.views * instants_a_second(format);
  if (demand.kbit_rate > 0 && tag_kbit_rate > kMostTagShare * demand.kbit_rate)
    return {Packing::kFrame};
  return {Packing::kFrame, Packing::kAlternate};
}

/// Where nothing is large enough, the encoder is left to refuse.
void keep_within(const ForeignEncoding& encoder, const StreamFormat& format,
                 std::vector<Choice>& choices) {
  const auto packed = [&](const Choice& choice) { return arrange(with_choice(format, choice)); };
  const Arrangement last = packed(choices.back());
  std::erase_if(choices, [&](const Choice& choice) {
    const Arrangement own = packed(choice);
    return own.width > encoder.most_width || own.height > encoder.most_height;
  });
  if (choices.empty()) {
    throw InvalidInput(text("the encoder takes pictures of at most ", encoder.most_width, "x",
                            encoder.most_height, ", and these views pack into ", last.width, "x",
                            last.height, "; scale them down, or allow a smaller layout"));
  }
  const auto is_small = [&](const Choice& choice) {
    const Arrangement own = packed(choice);
    return own.width < encoder.least_width || own.height < encoder.least_height;
  };
  if (!std::ranges::all_of(choices, is_small)) std::erase_if(choices, is_small);
}

/// Where nothing is so small, the smallest are left.
void keep_quick(const Relief& relief, std::vector<Choice>& choices) {
  const auto area = [](const Choice& choice) { return band_of(choice).area(); };
  const double most = std::max(Scale{relief.most_eighths, relief.most_eighths}.area(),
                               area(std::ranges::min(choices, {}, area)));
  std::erase_if(choices, [&](const Choice& choice) { return area(choice) > most; });
}

}  // namespace

bool prefers_scales(const StreamFormat& format, const Demand& demand) {
  return is_thrifty(demand) && demand.format_version > 1 && format.depth.view_mask == 0 &&
         !demand.prefilter;
}

std::optional<Scale> scale_from(int across, int down) {
  if (across == 0 && down == 0) return std::nullopt;
  const Scale scale{across == 0 ? Scale::kWhole : across, down == 0 ? Scale::kWhole : down};
  if (std::min(scale.across, scale.down) < Scale::kLeast ||
      std::max(across, down) > Scale::kWhole) {
    throw InvalidInput(text("the scale is ", across, " by ", down, "; each must be 0, or from ",
                            Scale::kLeast, " to 8 eighths"));
  }
  return scale;
}

double depth_bound_from(double percent) {
  if (percent == 0 || (percent >= 0.05 && percent <= 50)) return percent / 100;
  throw InvalidInput(text("depth-error is ", percent,
                          "; it must be 0, or from 0.05 to 50 percent. qp=0 is exact"));
}

double usual_prefilter(Layout layout, Method method) {
  if (layout == Layout::kFull || method == Method::kPaper) return 0;
  if (method == Method::kLanczos || method == Method::kWfip) return 1;
  return 0.75;
}

StreamFormat with_choice(StreamFormat format, const Choice& choice) {
  format.layout = choice.layout;
  format.packing = choice.packing;
  format.scale = choice.scale;
  return format;
}

Scale band_of(const Choice& choice) {
  constexpr int kHalf = Scale::kWhole / 2;
  switch (choice.layout) {
    case Layout::kRows:
      return {Scale::kWhole, kHalf};
    case Layout::kColumns:
    case Layout::kChessboard:
      return {kHalf, Scale::kWhole};
    case Layout::kQuarter:
      return {kHalf, kHalf};
    default:
      return choice.scale;
  }
}

double finer_by(const Choice& choice) { return -3 * std::log2(band_of(choice).area()); }

std::vector<Choice> candidates(const StreamFormat& format, const Demand& demand) {
  std::vector<Choice> found;
  std::optional<Choice> too_large;
  double least_rate = 0;
  for (Choice choice : sizes_for(format, demand)) {
    if (demand.compatible) check_compatible(format, demand, choice);
    for (const Packing packing : packings_for(format, demand, choice.layout)) {
      choice.packing = packing;
      const Arrangement packed = arrange(with_choice(format, choice));
      const double rate = static_cast<double>(packed.pixels()) * instants_a_second(format);
      least_rate = least_rate == 0 ? rate : std::min(least_rate, rate);
      if (std::max(packed.width, packed.height) > kMaxPackedSize) {
        too_large = choice;
      } else if (demand.max_pixel_rate == 0 || rate <= static_cast<double>(demand.max_pixel_rate)) {
        found.push_back(choice);
      }
    }
  }
  if (!found.empty() && demand.foreign) keep_within(*demand.foreign, format, found);
  if (!found.empty()) keep_quick(relief_for(format, demand), found);
  if (!found.empty()) return found;
  if (too_large) return {*too_large};  // `validate` says what is wrong with it.
  throw InvalidInput(text("max-pixel-rate is ", demand.max_pixel_rate, ", but this video needs ",
                          std::llround(std::ceil(least_rate)),
                          " samples a second at least; lower its size or its frame rate"));
}

void keep_lasting(std::vector<Choice>& choices, const Choice* present) {
  const auto differs = [&](const Choice& choice) {
    return choice.layout != present->layout || choice.packing != present->packing ||
           choice.scale != present->scale;
  };
  if (present != nullptr && !std::all_of(choices.begin(), choices.end(), differs))
    std::erase_if(choices, differs);
  double least = finer_by(choices.front());
  for (const Choice& choice : choices) least = std::min(least, finer_by(choice));
  std::erase_if(choices, [&](const Choice& choice) { return finer_by(choice) > least; });
}

}  // namespace mvd
