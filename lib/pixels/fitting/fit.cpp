#include "pixels/fitting/fit.h"

#include "image/kernels.h"
#include "pixels/fitting/solver.h"

namespace mvd {
namespace {

constexpr int kMeasuringJobs = 4;

}  // namespace

std::unique_ptr<Fit> Fit::create(const Fusion& fusion) {
  for (const auto make : {wiener_fit, paper_fit, wfip_fit}) {
    if (auto fit = make(fusion)) return fit;
  }
  return std::make_unique<Fit>(fusion);
}

Statistics Fit::measure(const Instant& instant, const Originals& originals, Workers& workers,
                        std::vector<bool>& /*choices*/) const {
  std::vector<Statistics> parts(kMeasuringJobs, Statistics(fusion_.shapes()));
  workers.run(kMeasuringJobs, [&](int job) {
    Statistics& part = parts[job];
    Accumulator accumulator(part);
    for (size_t k = job; k < originals.bands().size(); k += kMeasuringJobs) {
      const Originals::Band& band = originals.bands()[k];
      for (int plane = 0; plane < kPlanes; ++plane) {
        const ConstBytes wanted = band.samples[plane];
        const ConstBytes got = instant.views[band.view].samples[plane];
        for (int y = 0; y < wanted.height; ++y) {
          part.plain_error += kernels<ImageKernels>().squared_error(
              wanted.row(y), got.row(band.top(plane) + y), wanted.width);
          part.samples += wanted.width;
        }
      }
      measure_band(instant, band, accumulator, part);
    }
    accumulator.finish();
  });
  for (int job = 1; job < kMeasuringJobs; ++job) parts[0].add(parts[job]);
  return std::move(parts[0]);
}

std::vector<int16_t> Fit::solve(const Statistics& statistics, double error_per_bit) const {
  std::vector<int16_t> solved = fusion_.base();
  std::span<int16_t> rest = solved;
  for (const GroupSums& sums : statistics.groups) {
    solve_group(sums, error_per_bit, rest.first(sums.shape.taps));
    rest = rest.subspan(sums.shape.taps);
  }
  return solved;
}

}  // namespace mvd
