#include <cmath>

#include "pixels/fitting/fit.h"
#include "pixels/fusion/kernels.h"
#include "pixels/fusion/paper.h"

namespace mvd {
namespace {

class PaperFit : public Fit {
 public:
  using Fit::Fit;

  /// Each class takes the one neighbour that leaves the least error, with eta from 0 to 1.
  std::vector<int16_t> solve(const Statistics& statistics,
                             double /*error_per_bit*/) const override {
    std::vector<int16_t> solved;
    for (const GroupSums& sums : statistics.groups) {
      std::array<int16_t, 2> best{};
      for (int side = 0; side < 2; ++side) {
        const double share = sums.product(2, side) / std::max(sums.product(side, side), 1.0);
        std::array<int16_t, 2> tried{};
        tried[side] = static_cast<int16_t>(std::lround(64 * std::clamp(share, 0.0, 1.0)));
        if (sums.change(tried) < sums.change(best)) best = tried;
      }
      solved.insert(solved.end(), best.begin(), best.end());
    }
    return solved;
  }

 private:
  void measure_band(const Instant& instant, const Originals::Band& band, Accumulator& accumulator,
                    Statistics& statistics) const override {
    thread_local Paper::Candidates row;
    for (int y = band.y; y < band.y + band.samples.height(); ++y) {
      if (!Paper::is_fused(instant, band.view, y)) continue;
      row.compute(instant, band.view, y);
      const uint8_t* original = band.samples[0].row(y - band.y);
      const uint8_t* filtered = instant.views[band.view].interpolated[0].row(y);
      const Bytes changes = row.changes();
      for (int x = Paper::kReach; x < changes.width - Paper::kReach; ++x) {
        const int wanted = original[x] - row.directional()[x];
        const int plain = original[x] - filtered[x];
        statistics.base_offset += wanted * wanted - plain * plain;
        accumulator.add(band.view * kPaperClasses + row.classes()[x], wanted,
                        [&](int side) { return changes.row(side)[x] - 128; });
      }
    }
  }
};

}  // namespace

std::unique_ptr<Fit> paper_fit(const Fusion& fusion) {
  return dynamic_cast<const Paper*>(&fusion) != nullptr ? std::make_unique<PaperFit>(fusion)
                                                        : nullptr;
}

}  // namespace mvd
