#include "pixels/depth/unpacker.h"

#include "pixels/depth/tile.h"

namespace mvd {
namespace {

/// Of the codes that give this fine sample, the nearest to the middle of the coarse level.
int with_fine(int coarse, int fine, int bits) {
  const int shift = 8 - bits;
  const int rough = (coarse * kLevel + kLevel / 2) >> shift;
  // The wave is symmetric about each fold, so the nearest lies between the same two folds.
  const int steps = (rough & ~255) | ((rough & 256) != 0 ? 255 - fine : fine);
  return (steps << shift) + ((1 << shift) >> 1);
}

}  // namespace

int DepthSource::width() const {
  return ceil_div(format.depth.width - tiles.depth.lattice.phase_x, tiles.depth.lattice.step_x);
}

int DepthSource::height() const {
  return ceil_div(format.depth.height - tiles.depth.lattice.phase_y, tiles.depth.lattice.step_y);
}

void DepthSource::read_row(int y, uint16_t* codes) const {
  const uint8_t* luma = tiles.depth.in(pictures)[0].row(y);
  const int bits = format.depth.fine_bits;
  const uint16_t least = format.depth.samples == DepthSamples::kGray8 ? kLevel + kLevel / 2 : 1;
  const int width = tiles.depth.width;
  const DepthRange levels = range;
  if (bits != 0) {
    const uint8_t* fine = tiles.fine_depth.in(pictures)[0].row(y);
    for (int x = 0; x < width; ++x)
      codes[x] = std::clamp<int>(levels.code_at(with_fine(luma[x], fine[x], bits)), least, 65535);
    return;
  }
  // In 16 bits, which is twice as fast.
  const auto first = static_cast<uint16_t>(std::min(levels.code_at(kLevel / 2), 65535));
  const auto step = static_cast<uint16_t>(levels.step);
  const auto last = static_cast<uint8_t>(std::min((65535 - first) / step, 255));
  for (int x = 0; x < width; ++x)
    codes[x] = std::max(static_cast<uint16_t>(first + std::min(luma[x], last) * step), least);
}

void DepthSource::unpack(int begin, int end, Codes to) const {
  const Lattice& lattice = tiles.depth.lattice;
  const int pairs = ceil_div(width(), 2);
  for (int row = begin; row < end; ++row) {
    const int y = std::clamp(row, 0, height() - 1);
    uint16_t* codes = to.row(row - begin);
    prefetch_row(tiles.depth.in(pictures)[0].clamped_row(y + 2), tiles.depth.width);
    read_row(y, codes);
    if (holes != nullptr) {
      holes->punch(y * lattice.step_y + lattice.phase_y, lattice.phase_x, lattice.step_x, codes);
      continue;
    }
    const uint8_t* mask = tiles.depth.in(pictures)[1 + y % 2].row(y / 2);
    for (int x = 0; x < pairs; ++x) {
      codes[2 * x] = left_is_unknown(mask[x]) ? 0 : codes[2 * x];
      codes[2 * x + 1] = right_is_unknown(mask[x]) ? 0 : codes[2 * x + 1];
    }
  }
}

Tolerances tolerances_for(const DepthScale& scale, int error) {
  const int step = scale.surface_step();
  error = std::min(error, 12 * kLevel);
  return {.surface = step + 3 * error / 2,
          .noise = step / 2 + 3 * error / 4,
          .edge = 2 * step + error,
          .floating = scale.is_corrected() ? std::max(step / 2 + error / 2, 1) : 0};
}

}  // namespace mvd
