#include "depth/packer.h"

#include "depth/background.h"
#include "depth/tile.h"
#include "depth/units.h"

namespace mvd {
namespace {

constexpr int kStripRows = 64;
constexpr int kLossyFineBits = 4;

/// The codes that row `y` of a tile holds. Where the tile is larger than needed, the edge repeats.
void sample_row(ConstBytes map, const DepthScale& scale, const Tile& tile, int y, uint16_t* to) {
  if (map.data == nullptr) {
    std::fill_n(to, tile.width, 0);
    return;
  }
  const Lattice& lattice = tile.lattice;
  scale.encode(map.clamped_row(y * lattice.step_y + lattice.phase_y), to, map.width);
  std::fill_n(to + map.width, 4, to[map.width - 1]);
  if (lattice.step_x == 1) return;
  for (int x = 0; x < tile.width; ++x) to[x] = to[2 * x + lattice.phase_x];
}

void pack_rows(ConstBytes map, const StreamFormat& format, const ViewTiles& tiles,
               const std::vector<Picture>& pictures, int begin, int end) {
  thread_local CodeBuffer line;
  line.resize(format.depth.width, 1);
  uint16_t* codes = line.data;
  const DepthScale scale(format);
  const Picture coarse = tiles.depth.in(pictures);
  const int width = coarse.width();
  const int bits = format.depth.fine_bits;
  for (int y = begin; y < end; ++y) {
    sample_row(map, scale, tiles.depth, y, codes);
    uint8_t* mask = coarse[1 + y % 2].row(y / 2);
    for (int x = 0; x < width / 2; ++x) {
      mask[x] = mask_sample(codes[2 * x] == 0, codes[2 * x + 1] == 0);
    }
    // With the mask elsewhere, a hole need not be an edge that costs bits and rings.
    if (scale.has_unknown()) fill_from_background<uint16_t>(codes, width, 0);
    uint8_t* luma = coarse[0].row(y);
    for (int x = 0; x < width; ++x) luma[x] = codes[x] / kLevel;
    if (bits == 0) continue;
    const Picture fine = tiles.fine_depth.in(pictures);
    luma = fine[0].row(y);
    for (int x = 0; x < width; ++x) luma[x] = fine_sample(codes[x], bits);
    std::fill_n(fine[1 + y % 2].row(y / 2), width / 2, 128);
  }
}

void choose_range(StreamFormat& format, bool lossless) {
  DepthFormat& depth = format.depth;
  if (depth.z_far_mm == 0) depth.z_far_mm = 65535;
  if (depth.z_near_mm != 0) return;
  // Nearer than this, two views would share less than two thirds of their width.
  const float shared = 3 * format.camera.focal_length_px * format.camera.baseline_mm / format.width;
  depth.z_near_mm = lossless ? 1 : std::max(1.0F, std::min(shared, depth.z_far_mm / 16));
}

}  // namespace

void choose_depth_coding(StreamFormat& format, std::optional<DepthLayout> asked, double qp) {
  DepthFormat& depth = format.depth;
  if (depth.view_mask == 0) return;
  const bool lossless = qp <= 0;
  if (depth.units == DepthUnits::kMillimetres) choose_range(format, lossless);
  depth.layout = asked.value_or(lossless ? DepthLayout::kFull : DepthLayout::kRows);
  depth.fine_bits = 0;
  if (depth.samples != DepthSamples::kGray8)
    depth.fine_bits = lossless ? kExactFineBits : kLossyFineBits;
}

void pack_depth(std::span<const ConstBytes> maps, const StreamFormat& format,
                const Arrangement& arrangement, const std::vector<Picture>& pictures,
                Workers& workers) {
  if (format.depth.view_mask == 0) return;
  workers.run_strips(
      format.views, [&](int view) { return arrangement.views[view].depth.height; }, kStripRows,
      [&](int view, int begin, int end) {
        const ConstBytes map = view < std::ssize(maps) ? maps[view] : ConstBytes{};
        pack_rows(map, format, arrangement.views[view], pictures, begin, end);
      });
}

}  // namespace mvd
