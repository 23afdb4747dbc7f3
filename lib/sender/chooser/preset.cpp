// `speed-preset` is a budget. The encoder gets the slowest preset that is expected to take no
// longer on the coded samples than a stock encoder at that preset would on all. It gets a thread,
// and so a slice, for each 80 million samples a second at `veryfast`; for a link, each 8 million.
// Two cores hardly keep up with video of more than 85 million samples a second, such as two 1080p
// views. There the budget shrinks in proportion, and `layout=auto` takes twice the samples only if
// that saves 8% of the bits.
#include "sender/chooser/preset.h"

#include <bit>
#include <cmath>

#include "codec/encoder.h"

namespace mvd {
namespace {

static_assert(CostTraits().work.size() == kPresets.size());

/// Rate control of our own spares the encoder its lookahead, which leaves it this much more time.
constexpr double kFreed = 1.25;
/// Fewer samples hold as many bits, so they save less time than their share.
constexpr double kTimeExponent = 0.46;

}  // namespace

double haste_of(const StreamFormat& format) {
  constexpr double kAmpleSampleRate = 85e6;
  return instants_a_second(format) * format.views * format.width * format.height / kAmpleSampleRate;
}

bool is_lone_quarter(const DepthFormat& depth) {
  return depth.apart && depth.layout == DepthLayout::kQuarter &&
         std::has_single_bit(depth.view_mask);
}

double work_of(Codec codec, int preset) { return traits_of(codec).cost.work[preset]; }

int preset_for(const StreamFormat& format, const Demand& demand, double leisure) {
  int preset = demand.own.value_or(OwnEncoding()).preset;
  // A stock encoder would code such a map whole, and so twice the samples of its view.
  const double fewer = is_lone_quarter(format.depth)
                           ? 2
                           : 1.0 * format.views * format.width * format.height /
                                 static_cast<double>(arrange(format).pixels());
  const double allowed = kFreed * leisure / std::max(haste_of(format), 1.0) *
                         work_of(demand.codec, preset) * std::pow(fewer, kTimeExponent);
  while (preset + 1 < std::ssize(kPresets) && work_of(demand.codec, preset + 1) <= allowed)
    ++preset;
  return preset;
}

}  // namespace mvd
