#include "sender/chooser/slices.h"

#include <algorithm>
#include <cmath>

#include "image/workers.h"

namespace mvd {
namespace {

// These are samples a second, at a work of 1.
/// Of the input, for each two slices. Cores come in even numbers.
constexpr double kLargeVideoSamples = 100e6;
/// For a slice, where each millisecond of coding is one of delay.
constexpr double kHastySamples = 8e6;

constexpr int kMostSlices = 32;

int64_t samples_of(const StreamFormat& format) {
  return int64_t{format.views} * format.width * format.height;
}

}  // namespace

bool is_large_video(const StreamFormat& format) {
  return instants_a_second(format) * static_cast<double>(samples_of(format)) > kSamplesPerSlice;
}

int cores_for(const Demand& demand) {
  return demand.own && demand.own->threads > 0 ? demand.own->threads : usable_cores();
}

int slices_for(const StreamFormat& format, const Demand& demand, int preset, bool takes_all_cores) {
  const double work = traits_of(demand.codec).cost.work[preset] * instants_a_second(format);
  const auto slices = [work](int64_t samples, double each) {
    return static_cast<int>(
        std::min<double>(std::ceil(work * static_cast<double>(samples) / each), kMostSlices));
  };
  const int64_t coded = arrange(format).pixels();
  const auto hasty = [&] { return std::min(slices(coded, kHastySamples), cores_for(demand)); };
  if (demand.own && demand.own->may_forget) return hasty();
  const int usual = is_large_video(format)
                        ? std::min(2 * slices(samples_of(format), kLargeVideoSamples), kMostSlices)
                        : slices(coded, kSamplesPerSlice);
  return takes_all_cores ? std::max(usual, hasty()) : usual;
}

}  // namespace mvd
