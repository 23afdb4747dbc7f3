#include "pixels/fitting/polish_fit.h"

#include "pixels/fitting/solver.h"
#include "pixels/fusion/finish.h"

namespace mvd {
namespace {

/// Errors are counted in these parts of a code, since the polish starts from unrounded samples.
constexpr int kFine = 8;
/// Of rounding its results.
constexpr double kRoundingError = kFine * kFine / 12.0;

void add_row(const PolishRow& row, const Polish& polish, const uint8_t* wanted,
             Accumulator& accumulator, Statistics& sums) {
  int64_t rounded = 0;
  int64_t exact = 0;
  for (int x = 0; x < row.width; ++x) {
    const int miss = kFine * (wanted[x] - row.own[x]);
    const int exact_miss = miss + kFine / 2 - (row.fractions[x] * kFine + 128) / 256;
    rounded += int64_t{miss} * miss;
    exact += int64_t{exact_miss} * exact_miss;
    const auto taps = polish_taps(row, polish, x);
    accumulator.add(0, exact_miss, [&](int k) { return taps[k]; });
  }
  sums.samples += row.width;
  sums.plain_error += static_cast<double>(rounded);
  sums.base_offset += static_cast<double>(exact - rounded) + kRoundingError * row.width;
}

}  // namespace

PolishStatistics measure_polish(const RowFusion& fusion, const Instant& instant,
                                const StreamFormat& format, int noise, const Originals& originals) {
  PolishStatistics all;
  for (int plane = 0; plane < kPlanes; ++plane) {
    Statistics& sums = all[plane] = Statistics({{kPolishTaps, 1.0 * kFine / kPolishUnit}});
    Accumulator accumulator(sums);
    const Polish polish({}, plane, noise_q4(noise));
    for (const Originals::Band& band : originals.full_size_bands()) {
      const ConstBytes wanted = band.samples[plane];
      const int top = band.top(plane);
      enlarge_rows(fused_rows(fusion, instant, band.view, plane), format.scale, polish,
                   {wanted.width, plane_size(format.height, plane), top, top + wanted.height},
                   [&](int y, const PolishRow& row) {
                     add_row(row, polish, wanted.row(y - top), accumulator, sums);
                   });
    }
    accumulator.finish();
  }
  return all;
}

double polished_error(const Statistics& statistics, const PolishWeights& weights) {
  return weights == PolishWeights() ? statistics.plain_error : statistics.error(weights);
}

PolishWeights solve_polish(const Statistics& statistics, double error_per_bit) {
  PolishWeights weights{};
  solve_group(statistics.groups[0], error_per_bit, weights, kMostPolishWeight);
  return weights;
}

}  // namespace mvd
