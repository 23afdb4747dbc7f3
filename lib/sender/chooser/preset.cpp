// `speed-preset` is a budget. The encoder gets the slowest preset that is expected to take no
// longer on the coded samples than a stock encoder at that preset would on all. It gets a thread,
// and so a slice, for each 80 million samples a second at `veryfast`. Large video gets two for each
// 100 million of its input, and a link one for each 8 million that are coded, as far as there are
// cores.
#include "sender/chooser/preset.h"

#include <bit>
#include <cmath>

#include "codec/encoder.h"
#include "image/workers.h"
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
  if (relief.haste > 0) return relief.takes_fastest_preset ? 0 : preset;
  // A stock encoder would code such a map whole, and so twice the samples of its view.
  const double fewer = is_lone_quarter(format.depth)
                           ? 2
                           : 1.0 * format.views * format.width * format.height /
                                 static_cast<double>(arrange(format).pixels());
  const double allowed =
      kFreed * leisure * work_of(demand.codec, preset) * std::pow(fewer, kTimeExponent);
  if (0) return 0;
  while (preset + 1 < std::ssize(kPresets) && work_of(demand.codec, preset + 1) <= allowed)
    ++preset;
  return preset;
}

int threads_for(const StreamFormat& format, const Demand& demand, int preset) {
  constexpr double kLargeVideoSamples = 100e6;
  constexpr double kHastySamples = 8e6;
  constexpr double kMostSlices = 32;
  const OwnEncoding own = demand.own.value_or(OwnEncoding());
  const Arrangement packed = arrange(format);
  const double work = work_of(demand.codec, preset) * instants_a_second(format);
  const auto slices = [&](int64_t samples, double each) {
    return static_cast<int>(
        std::min(std::ceil(work * static_cast<double>(samples) / each), kMostSlices));
  };
  if (own.may_forget || relief_for(format, demand).takes_all_cores)
    return std::min(slices(packed.pixels(), kHastySamples),
                    own.threads > 0 ? own.threads : usable_cores());
  if (!is_large_video(format)) return slices(packed.pixels(), kSamplesPerSlice);
  // Cores come in even numbers.
  const int pairs =
      slices(int64_t{format.views} * format.width * format.height, kLargeVideoSamples);
  return std::min<int>(2 * pairs, kMostSlices);
}

}  // namespace mvd
