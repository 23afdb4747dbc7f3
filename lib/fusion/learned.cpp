// fusion=learned: a network for luma, whose output layer the sender fits, and classed filters for
// the rest.
#include "fusion/methods.h"
#include "fusion/wiener.h"
#include "network/network.h"

namespace mvd {
namespace {

class Learned : public Wiener {
 public:
  Learned(const StreamFormat& format, const Weights& weights)
      : Wiener(format, weights, Grade::kNetwork) {
    for (const ViewKind kind : kinds()) {
      Part& part = parts_[static_cast<int>(kind)];
      part.network = std::make_unique<Network>(kind, weights.noise,
                                               set().table(kind, "hidden", Network::table_size()));
      part.first_group = add_groups({kOutputTaps, part.network->output_unit()},
                                    set().table(kind, "output", size_t{4} * kOutputTaps));
    }
    finish(weights);
    for (Part& part : parts_) {
      if (part.network) part.network->set_output(group_values(part.first_group));
    }
  }

 private:
  struct Part {
    std::unique_ptr<Network> network;
    int first_group = 0;
  };

  const Part& part_of(const Instant& instant, int view) const {
    return parts_[static_cast<int>(instant.arrangement.views[view].kind)];
  }

  void fuse_area(const Instant& instant, int view, int plane, const Area& area, Grade grade,
                 Bytes to) const override {
    if (grade == Grade::kNetwork) {
      part_of(instant, view).network->fuse(instant, view, area, to);
    } else {
      Wiener::fuse_area(instant, view, plane, area, grade, to);
    }
  }

  void measure_area(const Instant& instant, const Originals::Band& band, int plane,
                    const Area& area, Grade grade, Accumulator& accumulator) const override {
    if (grade != Grade::kNetwork) {
      Wiener::measure_area(instant, band, plane, area, grade, accumulator);
      return;
    }
    const Part& part = part_of(instant, band.view);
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

  std::array<Part, kViewKinds> parts_;
};

}  // namespace

std::unique_ptr<Fusion> make_learned(const StreamFormat& format, const Weights& weights) {
  return std::make_unique<Learned>(format, weights);
}

}  // namespace mvd
