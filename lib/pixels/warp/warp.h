// Brings a view's neighbours into its place.
#pragma once

#include <span>

#include "image/workers.h"
#include "pixels/disparity/field.h"
#include "pixels/warp/grades.h"

namespace mvd {

/// One plane of a neighbouring view, with its border, and the field that leads to it.
struct Neighbour {
  ConstBytes plane;
  const Field* field;
};

/// What the neighbours add to one plane of a view.
struct Guide {
  /// 128 + warped - own - local mean. Two neighbours count by how well each fits.
  ByteBuffer detail;
  /// A row for each row of cells. Even bytes: 128 + the local mean of warped - own. Odd bytes: the
  /// misfit, four times the local mean of |detail - 128|. Two cells of border at each end.
  ByteBuffer context;

  void resize_for(ConstBytes plane) {
    detail.resize(plane.width, plane.height);
    context.resize(plane.width, ceil_div(plane.height, kCell));
  }
};

/// Writes the four rows of `to` with cell row `cell_y` of the warped neighbour, from column `left`,
/// which begins a cell.
void warp_cells(const Neighbour& neighbour, bool chroma, int cell_y, Bytes to, int left = 0);

/// Writes cell rows [begin, end) of a plane's guide, with their border, from up to two neighbours.
/// It is empty in tiles of Grade::kNone.
void build_guide(ConstBytes own, std::span<const Neighbour> neighbours, int plane,
                 const TileGrades& grades, const Guide& guide, int begin, int end);

/// Takes fields to sub-pixel precision, by a gradient step on the full-size luma.
class FieldRefiner {
 public:
  /// Tiles of Grade::kNone take no step of their own.
  void refine(ConstBytes own, ConstBytes neighbour, const TileGrades& grades, Field& field,
              Workers& workers);

 private:
  PlaneBuffer<int32_t> pull_;
  PlaneBuffer<int32_t> weight_;
  PlaneBuffer<int32_t> unrefined_;
};

}  // namespace mvd
