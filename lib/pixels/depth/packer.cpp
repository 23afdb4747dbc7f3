#include "pixels/depth/packer.h"

#include <bit>

#include "pixels/depth/background.h"
#include "pixels/depth/filler.h"
#include "pixels/depth/tile.h"

namespace mvd {
namespace {

constexpr int kStripRows = 64;
constexpr int kLossyFineBits = 4;
/// Where holes go apart, a fine tile is worth its bits only up to this QP.
constexpr int kCoarsestFineQp = 20;

/// Fills `to` with the samples of a lattice. Where `to` is larger than needed, the edge repeats.
void sample(ConstCodes codes, const Lattice& lattice, Codes to) {
  const int count = std::min(to.width, ceil_div(codes.width - lattice.phase_x, lattice.step_x));
  for (int y = 0; y < to.height; ++y) {
    const uint16_t* from = codes.clamped_row(y * lattice.step_y + lattice.phase_y);
    uint16_t* row = to.row(y);
    if (lattice.step_x == 1) {
      std::copy_n(from, count, row);
    } else {
      for (int x = 0; x < count; ++x) row[x] = from[2 * x + lattice.phase_x];
    }
    std::fill(row + count, row + to.width, from[codes.width - 1]);
  }
}

void mark_holes_in_chroma(Codes codes, bool has_unknown, const Picture& tile) {
  for (int y = 0; y < codes.height; ++y) {
    uint16_t* row = codes.row(y);
    uint8_t* mask = tile[1 + y % 2].row(y / 2);
    for (int x = 0; x < codes.width / 2; ++x)
      mask[x] = mask_sample(row[2 * x] == 0, row[2 * x + 1] == 0);
    // With the mask elsewhere, a hole need not be an edge that costs bits and rings.
    if (has_unknown) fill_from_background<uint16_t>(row, codes.width, 0);
  }
}

/// Turns codes into their places in the range. Holes stay 0.
void place_in(DepthRange range, Codes codes) {
  if (range == DepthRange()) return;
  const auto gain_q8 = static_cast<uint32_t>(ceil_div(65536, range.step));
  const int span = std::min(256 * range.step, 65535);
  const int width = codes.width;
  for (int y = 0; y < codes.height; ++y) {
    uint16_t* row = codes.row(y);
    for (int x = 0; x < width; ++x) {
      const auto above = static_cast<uint32_t>(std::clamp(row[x] - range.low, 0, span));
      const uint32_t place = std::clamp<uint32_t>(above * gain_q8 >> 8, 1, 65535);
      row[x] = row[x] == 0 ? 0 : place;
    }
  }
}

void make_grey(const Picture& tile) {
  fill(tile[1], 128);
  fill(tile[2], 128);
}

void choose_range(StreamFormat& format, bool lossless) {
  DepthFormat& depth = format.depth;
  if (depth.z_far_mm == 0) depth.z_far_mm = 65535;
  if (depth.z_near_mm != 0) return;
  // Nearer than this, two views would share less than two thirds of their width.
  const float shared = 3 * format.camera.focal_length_px * format.camera.baseline_mm / format.width;
  depth.z_near_mm =
      lossless || depth.apart ? 1 : std::max(1.0F, std::min(shared, depth.z_far_mm / 16));
}

}  // namespace

void choose_depth_coding(StreamFormat& format, std::optional<DepthLayout> asked, double qp) {
  DepthFormat& depth = format.depth;
  if (depth.view_mask == 0) return;
  const bool lossless = qp <= 0;
  if (depth.units == DepthUnits::kMillimetres) choose_range(format, lossless);
  // A lone map has no neighbour to restore it from.
  const bool is_lone = depth.apart && std::has_single_bit(depth.view_mask);
  depth.layout = asked.value_or(lossless || is_lone ? DepthLayout::kFull : DepthLayout::kRows);
  depth.fine_bits = 0;
  if (depth.samples != DepthSamples::kGray8 && (!depth.apart || qp <= kCoarsestFineQp))
    depth.fine_bits = lossless ? kExactFineBits : kLossyFineBits;
}

void read_map(ConstBytes map, const StreamFormat& format, CodeBuffer& codes, Workers& workers) {
  const DepthScale scale(format);
  codes.resize(format.depth.width, format.depth.height);
  if (map.data == nullptr) fill<uint16_t>(codes, 0);
  workers.run_rows(codes.height, kStripRows, [&](int begin, int end) {
    for (int y = begin; y < end && map.data != nullptr; ++y)
      scale.encode(map.row(y), codes.row(y), codes.width);
    codes.extend(begin, end);
  });
}

const CodeBuffer& kept_samples(const CodeBuffer& codes, const Lattice& lattice, CodeBuffer& room) {
  if (lattice.keeps_all()) return codes;
  room.resize(ceil_div(codes.width - lattice.phase_x, lattice.step_x),
              ceil_div(codes.height - lattice.phase_y, lattice.step_y));
  sample(codes, lattice, room);
  room.extend();
  return room;
}

void pack_depth(ConstCodes codes, const StreamFormat& format, DepthRange range,
                const ViewTiles& tiles, const std::vector<Picture>& pictures) {
  thread_local CodeBuffer places;
  const Picture coarse = tiles.depth.in(pictures);
  const int width = coarse.width();
  places.resize(width, coarse.height());
  sample(codes, tiles.depth.lattice, places);
  if (format.depth.apart) {
    place_in(range, places);
    fill_smoothly(places);
    make_grey(coarse);
  } else {
    mark_holes_in_chroma(places, DepthScale(format).has_unknown(), coarse);
  }
  const int bits = format.depth.fine_bits;
  if (bits != 0) make_grey(tiles.fine_depth.in(pictures));
  for (int y = 0; y < coarse.height(); ++y) {
    const uint16_t* row = places.row(y);
    uint8_t* luma = coarse[0].row(y);
    for (int x = 0; x < width; ++x) luma[x] = row[x] / kLevel;
    if (bits == 0) continue;
    luma = tiles.fine_depth.in(pictures)[0].row(y);
    for (int x = 0; x < width; ++x) luma[x] = fine_sample(row[x], bits);
  }
}

}  // namespace mvd
