// Layouts as data: which samples each view keeps, and where they lie in the packed pictures.
#pragma once

#include <vector>

#include "image/plane.h"
#include "pixels/sampling/format.h"

namespace mvd {

/// What a view's samples are like. Fusion has one set of weights for each kind in a stream.
enum class ViewKind : uint8_t { kFull, kRows, kColumns, kChessboard, kQuarter, kBase, kSmall };
constexpr int kViewKinds = 7;

/// The samples that are kept of a plane.
struct Lattice {
  int step_x = 1;  ///< 1 or 2.
  int step_y = 1;
  int phase_x = 0;  ///< The first column and row that are kept.
  int phase_y = 0;
  bool staggered = false;  ///< Odd rows keep the other columns.

  int first_column(int y) const { return staggered ? (phase_x + y) & 1 : phase_x; }
  bool keeps_row(int y) const { return step_y == 1 || (y & 1) == phase_y; }
  bool keeps(int x, int y) const {
    return keeps_row(y) && (step_x == 1 || (x & 1) == first_column(y));
  }
  bool keeps_all() const { return step_x == 1 && step_y == 1; }
};

struct Tile {
  int picture = 0;  ///< Which of the instant's pictures.
  int x = 0;        ///< All four are even. The size is zero for a tile that is not there.
  int y = 0;
  int width = 0;
  int height = 0;
  Lattice lattice;

  template <class T>
  BasicPicture<T> in(const std::vector<BasicPicture<T>>& pictures) const {
    return pictures[picture].crop(x, y, width, height);
  }
};

struct ViewTiles {
  ViewKind kind = ViewKind::kFull;
  Tile texture;
  /// The view is reduced to this lattice and enlarged again before it is put in its tile, because
  /// pictures that take turns must be of one size. Keeps everything for all other views.
  Lattice band_limit;
  Tile depth;
  Tile fine_depth;
};

struct Arrangement {
  int width = 0;
  int height = 0;
  int pictures = 1;   ///< For each instant.
  int depth_top = 0;  ///< The row at which depth tiles start, or would.
  bool has_gaps = false;
  std::vector<ViewTiles> views;

  int64_t pixels() const { return int64_t{width} * height * pictures; }
};

Arrangement arrange(const StreamFormat& format);

/// The view that `layout=mixed` keeps at full size.
constexpr int base_view(int views) { return (views - 1) / 2; }

}  // namespace mvd
