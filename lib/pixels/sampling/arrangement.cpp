#include "pixels/sampling/arrangement.h"

#include <bit>

namespace mvd {
namespace {

constexpr int kMacroblock = 16;

ViewKind kind_of(const StreamFormat& format, int view) {
  if (format.layout != Layout::kMixed) return static_cast<ViewKind>(format.layout);
  return view == base_view(format.views) ? ViewKind::kBase : ViewKind::kSmall;
}

Lattice lattice_of(ViewKind kind, int view) {
  const int phase = view & 1;
  switch (kind) {
    case ViewKind::kRows:
      return {1, 2, 0, phase};
    case ViewKind::kColumns:
      return {2, 1, phase, 0};
    case ViewKind::kChessboard:
      return {2, 1, phase, 0, true};
    case ViewKind::kQuarter:
      return {2, 2, phase, phase};
    case ViewKind::kSmall:
      return {2, 2, 0, 0};
    default:
      return {};
  }
}

/// Phases alternate among the views that have a map.
Lattice lattice_of(const DepthFormat& depth, int view) {
  if (depth.layout == DepthLayout::kFull) return {};
  return lattice_of(depth.layout == DepthLayout::kRows ? ViewKind::kRows : ViewKind::kQuarter,
                    std::popcount(depth.view_mask & ((1U << view) - 1)));
}

Tile tile_for(int width, int height, const Lattice& lattice) {
  return {.width = round_up(ceil_div(width, lattice.step_x), 2),
          .height = round_up(ceil_div(height, lattice.step_y), 2),
          .lattice = lattice};
}

/// Puts tiles in a band that starts at row `top`: downwards while they fit, then to the right. The
/// band is as high as its tallest tile, or twice that for more than three tiles.
void place_band(const std::vector<Tile*>& tiles, int top, Arrangement& out) {
  int tallest = 0;
  for (const Tile* tile : tiles) tallest = std::max(tallest, tile->height);
  const int bottom = top + (tiles.size() > 3 ? 2 * tallest : tallest);
  int x = 0;
  int y = top;
  int right = 0;
  for (Tile* tile : tiles) {
    if (y + tile->height > bottom) {
      x = right;
      y = top;
    }
    tile->x = x;
    tile->y = y;
    y += tile->height;
    right = std::max(right, x + tile->width);
    out.width = std::max(out.width, right);
    out.height = std::max(out.height, y);
  }
}

}  // namespace

Arrangement arrange(const StreamFormat& stream_format) {
  const StreamFormat format = fused_format(stream_format);
  const bool alternate = format.packing == Packing::kAlternate;
  Arrangement out;
  out.pictures = alternate ? format.views : 1;
  out.views.resize(format.views);
  std::vector<std::vector<Tile*>> textures(out.pictures);
  std::vector<std::vector<Tile*>> depths(out.pictures);
  int64_t covered = 0;
  for (int view = 0; view < format.views; ++view) {
    ViewTiles& tiles = out.views[view];
    const int picture = alternate ? view : 0;
    const auto add = [&](Tile& tile, const Tile& shape, std::vector<Tile*>& band) {
      tile = shape;
      tile.picture = picture;
      band.push_back(&tile);
      covered += int64_t{tile.width} * tile.height;
    };
    tiles.kind = kind_of(format, view);
    Lattice lattice = lattice_of(tiles.kind, view);
    if (alternate && tiles.kind == ViewKind::kSmall) std::swap(lattice, tiles.band_limit);
    add(tiles.texture, tile_for(format.width, format.height, lattice), textures[picture]);
    if (!format.depth.has(view)) continue;
    const Tile shape =
        tile_for(format.depth.width, format.depth.height, lattice_of(format.depth, view));
    add(tiles.depth, shape, depths[picture]);
    if (format.depth.fine_bits != 0) add(tiles.fine_depth, shape, depths[picture]);
  }
  for (const auto& band : textures) place_band(band, 0, out);
  // Depth starts on a macroblock row, so that no block holds both kinds of sample.
  out.depth_top = round_up(out.height, kMacroblock);
  for (const auto& band : depths) place_band(band, out.depth_top, out);
  out.width = std::max(out.width, kMacroblock);
  out.height = std::max(out.height, kMacroblock);
  out.has_gaps = covered != out.pixels();
  return out;
}

}  // namespace mvd
