// Directional data fusion upsampling (Jin et al., 2016).
//
// A dropped luma sample is eta * directional + (1 - eta) * warped. Each view and class has one
// weight for each side, holding 1 - eta; at most one of the two is not zero.
#include <cmath>

#include "fusion/class_table.h"
#include "fusion/methods.h"
#include "image/error.h"

namespace mvd {
namespace {

constexpr int kReach = 3;  // Nearer to the edge than this, the paper leaves samples to the filter.
constexpr std::array<float, kPaperClasses> kPublishedEta{0, 0.5F, 1, 0.5F, 1};

/// Where the virtual view is this far from the kept samples above and below, on average, it shows
/// another surface. The paper's exact depth has no such places; coded or estimated depth has.
constexpr int kWrongSurface = 28;

/// Takes such samples out of `change`, as holes are.
void drop_wrong_surfaces(ConstBytes own, ConstBytes warped, int y, uint8_t* change) {
  const std::array rows{own.row(y - 1), warped.clamped_row(y - 1), own.row(y + 1),
                        warped.clamped_row(y + 1)};
  for (int x = 0; x < own.width; ++x) {
    const int misfit = std::abs(rows[0][x] - rows[1][x]) + std::abs(rows[2][x] - rows[3][x]);
    change[x] = misfit > 2 * kWrongSurface ? 128 : change[x];
  }
}

/// One dropped row: its classes, its directional interpolation, and what each side would change.
struct Candidates {
  void compute(const Instant& instant, int view, int y) {
    const auto& kernel = kernels<FusionKernels>();
    const ByteBuffer& own = instant.views[view].interpolated[0];
    lines.resize(own.width, 5);
    kernel.direct(own.row(y), own.stride, classes(), directional(), own.width);
    for (int side = 0; side < 2; ++side) {
      uint8_t* change = changes().row(side);
      if (!has_neighbour(view, side, instant.format().views)) {
        std::fill_n(change, own.width, 128);
        continue;
      }
      kernel.difference(instant.views[view].warped_luma[side].row(y), directional(), change,
                        own.width);
      drop_wrong_surfaces(own, instant.views[view].warped_luma[side], y, change);
      const ByteBuffer& holes = instant.geometry->fields[view][side].occluded;
      for (int cell = 0; cell < holes.width; ++cell) {
        if (holes.row(y / kCell)[cell] != 0) std::fill_n(change + cell * kCell, kCell, 128);
      }
    }
  }
  Bytes changes() const { return lines.crop(0, 0, lines.width, 2); }
  uint8_t* classes() const { return lines.row(2); }
  uint8_t* directional() const { return lines.row(3); }
  uint8_t* result() const { return lines.row(4); }

  ByteBuffer lines;
};

bool is_fused(const Instant& instant, int view, int y) {
  return !instant.arrangement.views[view].texture.lattice.keeps_row(y) && y >= kReach &&
         y < instant.format().height - kReach;
}

class Paper : public Fusion {
 public:
  Paper(const StreamFormat& format, const Weights& weights) : views_(format.views) {
    if (format.layout != Layout::kRows && format.layout != Layout::kFull) {
      throw InvalidInput(text("fusion=paper restores dropped rows, but the layout is ",
                              name(format.layout), "; use layout=rows"));
    }
    add_groups({2, 1.0 / 64}, Paper::from_eta(kPublishedEta));
    apply_deltas(weights);
  }

  Preparation preparation() const override { return Preparation::kWarpedLuma; }

  void fuse(const Instant& instant, const Picture& out, Workers& workers) const override {
    for_each_strip(instant, out, workers, [&](int view, int plane, Bytes to, int begin, int end) {
      copy_interpolated(instant, view, plane, to, begin, end);
      if (plane != 0) return;
      thread_local Candidates row;
      const ClassTable table =
          make_class_table(group_values(view * kPaperClasses), kPaperClasses, 2);
      for (int y = begin; y < end; ++y) {
        if (!is_fused(instant, view, y)) continue;
        row.compute(instant, view, y);
        kernels<FusionKernels>().filter(row.directional(), row.changes(), row.classes(),
                                        {&table, &table}, row.result());
        std::copy(row.result() + kReach, row.result() + to.width - kReach, to.row(y) + kReach);
      }
    });
  }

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

  void classify(const Instant& instant, int view, int y, uint8_t* classes) const override {
    thread_local Candidates row;
    const int dropped = is_fused(instant, view, y) ? y : y ^ 1;
    row.compute(instant, view, std::min(dropped, instant.format().height - 1));
    for (int x = 0; x < row.lines.width; ++x) classes[x] = 3 * row.classes()[x];
  }

  std::vector<float> eta() const override {
    std::vector<float> real;
    for (size_t k = 0; k < values().size(); k += 2) {
      real.push_back(1 - static_cast<float>(values()[k] + values()[k + 1]) / 64);
    }
    return real;
  }

  std::vector<int16_t> from_eta(std::span<const float> eta) const override {
    const size_t groups = size_t{kPaperClasses} * views_;
    if (eta.size() != kPaperClasses && eta.size() != groups) {
      throw InvalidInput(text("eta has ", eta.size(),
                              " numbers; fusion=paper needs 5 (horizontal, "
                              "45 degrees, vertical, 135 degrees, undefined), or 5 for each view"));
    }
    std::vector<int16_t> whole(2 * groups);
    for (size_t group = 0; group < groups; ++group) {
      const float value = eta[group % eta.size()];
      if (!(value >= 0 && value <= 1)) {
        throw InvalidInput(text("eta holds ", value, "; for fusion=paper it runs from 0 to 1"));
      }
      const size_t side = group < kPaperClasses ? 1 : 0;
      whole[2 * group + side] = static_cast<int16_t>(std::lround(64 * (1 - value)));
    }
    return whole;
  }

 private:
  void measure_band(const Instant& instant, const Originals::Band& band, Accumulator& accumulator,
                    Statistics& statistics) const override {
    thread_local Candidates row;
    for (int y = band.y; y < band.y + band.samples.height(); ++y) {
      if (!is_fused(instant, band.view, y)) continue;
      row.compute(instant, band.view, y);
      const uint8_t* original = band.samples[0].row(y - band.y);
      const uint8_t* filtered = instant.views[band.view].interpolated[0].row(y);
      const Bytes changes = row.changes();
      for (int x = kReach; x < changes.width - kReach; ++x) {
        const int wanted = original[x] - row.directional()[x];
        const int plain = original[x] - filtered[x];
        statistics.base_offset += wanted * wanted - plain * plain;
        accumulator.add(band.view * kPaperClasses + row.classes()[x], wanted,
                        [&](int side) { return changes.row(side)[x] - 128; });
      }
    }
  }

  int views_;
};

}  // namespace

std::unique_ptr<Fusion> make_paper(const StreamFormat& format, const Weights& weights) {
  return std::make_unique<Paper>(format, weights);
}

}  // namespace mvd
