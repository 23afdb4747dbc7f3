// The sums for fusion=wiener, and for the output layer of fusion=learned.
#include <utility>

#include "pixels/fitting/fit.h"
#include "pixels/fusion/learned.h"

namespace mvd {
namespace {

/// The classes and taps of one row, in memory that stays in the first-level cache.
struct Features {
  /// Rows are cut into pieces of this width.
  static constexpr int kPiece = 1024;

  void compute(const GuidedRow& row, const WienerLimits& limits) {
    lines.resize(row.width, kWienerTaps + 1);
    kernels<FusionKernels>().classify(row, limits, classes());
    kernels<FusionKernels>().wiener_taps(row, limits, taps());
  }
  Bytes taps() const { return lines.crop(0, 0, lines.width, kWienerTaps); }
  uint8_t* classes() const { return lines.row(kWienerTaps); }

  ByteBuffer lines;
};

class WienerFit : public Fit {
 public:
  explicit WienerFit(const Wiener& wiener)
      : Fit(wiener), wiener_(wiener), learned_(dynamic_cast<const Learned*>(&wiener)) {}

 private:
  void measure_band(const Instant& instant, const Originals::Band& band, Accumulator& accumulator,
                    Statistics& /*statistics*/) const override {
    for (int plane = 0; plane < kPlanes; ++plane) {
      const ConstBytes wanted = band.samples[plane];
      instant.views[band.view].grades.for_each_area(
          plane, {0, wanted.width, band.top(plane), band.top(plane) + wanted.height},
          wiener_.most_grade(plane), [&](const Area& area, Grade grade) {
            if (grade == Grade::kFilter) measure_filters(instant, band, plane, area, accumulator);
            if (grade == Grade::kNetwork) measure_network(instant, band, area, accumulator);
          });
    }
  }

  void measure_filters(const Instant& instant, const Originals::Band& band, int plane,
                       const Area& area, Accumulator& accumulator) const {
    thread_local Features features;
    const int first_group = wiener_.first_group(instant, band.view, plane);
    for (int y = area.top; y < area.bottom; ++y) {
      const GuidedRow row = wiener_.guided_row(instant, band.view, plane, y);
      const auto dropped = dropped_in_row(instant, band.view, y);
      for (int left = area.left; left < area.right; left += Features::kPiece) {
        features.compute(part_of(row, left, std::min(Features::kPiece, area.right - left)),
                         wiener_.limits(plane));
        const Bytes taps = features.taps();
        const uint8_t* classes = features.classes();
        const uint8_t* wanted = band.samples[plane].row(y - band.top(plane)) + left;
        for (int x = 0; x < taps.width; ++x) {
          accumulator.add(first_group + dropped[x & 1] * kClasses + classes[x],
                          wanted[x] - row.own[left + x],
                          [&](int k) { return taps.row(k)[x] - 128; });
        }
      }
    }
  }

  void measure_network(const Instant& instant, const Originals::Band& band, const Area& area,
                       Accumulator& accumulator) const {
    const Learned::Part& part = learned_->part_for(instant, band.view);
    const BlockGrid grid(instant.arrangement.views[band.view].texture.lattice);
    const ConstBytes own = instant.views[band.view].interpolated[0];
    const auto add_blocks = [&](int block_y, const uint8_t* const* pairs) {
      const int top = 2 * block_y - grid.top;
      for (int y = std::max(top, area.top); y < std::min(top + 2, area.bottom); ++y) {
        const uint8_t* wanted = band.samples[0].row(y - band.y);
        for (int x = area.left; x < area.right; ++x) {
          const int at = x - area.left + grid.left;
          accumulator.add(part.first_group + 2 * (y - top) + at % 2, wanted[x] - own.row(y)[x],
                          [&](int k) {
                            return pairs[k / 2][(at & ~1) + k % 2] -
                                   (k < kHiddenLayers.back().outputs ? 0 : 128);
                          });
        }
      }
    };
    part.network->run(instant, band.view, area, add_blocks);
  }

  const Wiener& wiener_;
  const Learned* learned_;  // Null where no area has Grade::kNetwork.
};

}  // namespace

Statistics without_neighbours(Statistics statistics) {
  constexpr int kLevels = 3;
  constexpr int kSide = kWienerTaps + 1;
  constexpr int kOwnTaps = kOwnPairs.size();
  for (size_t group = 0; group < statistics.groups.size(); ++group) {
    std::vector<double>& products = statistics.groups[group].products;
    for (int k = 0; k < kSide * kSide; ++k) {
      const auto is_guides = [](int tap) { return tap >= kOwnTaps && tap < kWienerTaps; };
      if (is_guides(k / kSide) || is_guides(k % kSide)) products[k] = 0;
    }
    // Every sample falls in the last level of agreement.
    const size_t kind = group % kClasses;
    if (kind == kFlatClass || kind % kLevels == kLevels - 1) continue;
    std::vector<double>& next = statistics.groups[group + 1].products;
    for (size_t k = 0; k < products.size(); ++k) next[k] += std::exchange(products[k], 0);
  }
  return statistics;
}

std::unique_ptr<Fit> wiener_fit(const Fusion& fusion) {
  const auto* wiener = dynamic_cast<const Wiener*>(&fusion);
  return wiener != nullptr ? std::make_unique<WienerFit>(*wiener) : nullptr;
}

}  // namespace mvd
