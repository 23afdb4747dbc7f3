// `speed-preset` is a budget. The encoder gets the slowest preset that is expected to take no
// longer on the coded samples than a stock encoder at that preset would on all.
#include "sender/chooser/preset.h"

#include <bit>
#include <cmath>

#include "codec/encoder.h"
#include "sender/chooser/relief.h"

namespace mvd {
namespace {

static_assert(CostTraits().work.size() == kPresets.size());

/// Rate control of our own spares the encoder its lookahead, which leaves it this much more time.
constexpr double kFreed = 1.25;
/// Fewer samples hold as many bits, so they save less time than their share.
constexpr double kTimeExponent = 0.46;

}  // namespace

bool is_lone_quarter(const DepthFormat& depth) {
  return depth.apart && depth.layout == DepthLayout::kQuarter &&
         std::has_single_bit(depth.view_mask);
}

double work_of(Codec codec, int preset) { return traits_of(codec).cost.work[preset]; }

int preset_for(const StreamFormat& format, const Demand& demand, double leisure) {
  int preset = demand.own.value_or(OwnEncoding()).preset;
  const Relief relief = relief_for(format, demand);
  if (relief.is_lean) return relief.preset.value_or(preset);
  // A stock encoder would code such a map whole, and so twice the samples of its view.
  const double fewer = is_lone_quarter(format.depth)
                           ? 2
                           : 1.0 * format.views * format.width * format.height /
                                 static_cast<double>(arrange(format).pixels());
  const double allowed =
      kFreed * leisure * work_of(demand.codec, preset) * std::pow(fewer, kTimeExponent);
  while (preset + 1 < std::ssize(kPresets) && work_of(demand.codec, preset + 1) <= allowed)
    ++preset;
  return preset;
}

}  // namespace mvd
