#include "depth/unpacker.h"

#include "depth/tile.h"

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

void unpack_depth(const std::vector<ConstPicture>& pictures, const StreamFormat& format,
                  const ViewTiles& tiles, Codes kept, int begin, int end) {
  const DepthScale scale(format);
  const ConstPicture coarse = tiles.depth.in(pictures);
  const int bits = format.depth.fine_bits;
  const int least = scale.least_known() + (format.depth.samples == DepthSamples::kGray8 ? 128 : 0);
  const int width = round_up(kept.width, 2);
  for (int y = begin; y < end; ++y) {
    const uint8_t* luma = coarse[0].row(y);
    uint16_t* codes = kept.row(y);
    if (bits == 0) {
      for (int x = 0; x < width; ++x) codes[x] = std::max(luma[x] * kLevel + kLevel / 2, least);
    } else {
      const uint8_t* fine = tiles.fine_depth.in(pictures)[0].row(y);
      for (int x = 0; x < width; ++x) codes[x] = std::max(with_fine(luma[x], fine[x], bits), least);
    }
    const uint8_t* mask = coarse[1 + y % 2].row(y / 2);
    for (int x = 0; x < width / 2; ++x) {
      codes[2 * x] = left_is_unknown(mask[x]) ? 0 : codes[2 * x];
      codes[2 * x + 1] = right_is_unknown(mask[x]) ? 0 : codes[2 * x + 1];
    }
  }
}

}  // namespace mvd
