// What one row of a neighbour's depth map says about the same row of this one.
#pragma once

#include <span>

#include "pixels/depth/units.h"

namespace mvd {

class CrossView {
 public:
  /// `row` is the neighbour's, and stays valid. `distance` is from this camera to that one, times
  /// the map's width over the view's; it is positive for a neighbour on the right.
  void look(const DepthScale& scale, const uint16_t* row, int width, float distance);

  /// Warps the row into this view. `seen` is a buffer's row, and unknown where nothing lands.
  void project(uint16_t* seen);

  /// From 16 if the neighbour sees a surface where `code` at column `x` would be, to -16 if it sees
  /// past that place. 0 if the place is hidden, unknown or outside its map.
  int evidence(int x, uint16_t code, int tolerance) const;

 private:
  const DepthScale* scale_ = nullptr;
  const uint16_t* row_ = nullptr;
  int width_ = 0;
  float distance_ = 0;
  PlaneBuffer<int16_t> disparity_q4_;
};

/// The nearest of what they all show.
void project_all(std::span<CrossView> neighbours, uint16_t* seen, int width);

}  // namespace mvd
