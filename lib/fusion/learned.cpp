// fusion=learned: a network for luma, whose output layer the sender fits, and classed filters for
// chroma.
#include "fusion/methods.h"
#include "fusion/wiener.h"
#include "network/network.h"

namespace mvd {
namespace {

class Learned : public Wiener {
 public:
  Learned(const StreamFormat& format, const Weights& weights)
      : Wiener(format, weights, ChromaOnly{}) {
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

  void fuse_rows(const Instant& instant, int view, int plane, Bytes to, int begin,
                 int end) const override {
    if (plane == 0) {
      part_of(instant, view).network->fuse_rows(instant, view, to, begin, end);
    } else {
      Wiener::fuse_rows(instant, view, plane, to, begin, end);
    }
  }

  void measure_band(const Instant& instant, const Originals::Band& band, Accumulator& accumulator,
                    Statistics& /*statistics*/) const override {
    for (int plane = 1; plane < kPlanes; ++plane) measure_plane(instant, band, plane, accumulator);
    const Part& part = part_of(instant, band.view);
    const BlockGrid grid(instant.arrangement.views[band.view].texture.lattice);
    const ConstBytes own = instant.views[band.view].interpolated[0];
    const int end = band.y + band.samples.height();
    const auto add_blocks = [&](int block_y, const uint8_t* const* pairs) {
      const int top = 2 * block_y - grid.top;
      for (int y = std::max(top, band.y); y < std::min(top + 2, end); ++y) {
        const uint8_t* wanted = band.samples[0].row(y - band.y);
        for (int x = 0; x < own.width; ++x) {
          const int at = x + grid.left;
          accumulator.add(part.first_group + 2 * (y - top) + at % 2, wanted[x] - own.row(y)[x],
                          [&](int k) {
                            return pairs[k / 2][(at & ~1) + k % 2] -
                                   (k < kHiddenLayers.back().outputs ? 0 : 128);
                          });
        }
      }
    };
    part.network->run(instant, band.view, band.y, end, add_blocks);
  }

  std::array<Part, kViewKinds> parts_;
};

}  // namespace

std::unique_ptr<Fusion> make_learned(const StreamFormat& format, const Weights& weights) {
  return std::make_unique<Learned>(format, weights);
}

}  // namespace mvd
