#pragma once

#include <vector>

#include "image/plane.h"

namespace mvd {

/// Finds islands of disparity that are too small to be believed.
class SpeckleFilter {
 public:
  /// Sets to `hole` each patch of fewer than `least_area` samples. Neighbours that differ by at
  /// most `step` belong to one patch.
  void remove(Plane<int16_t> map, int16_t hole, int step, int least_area);

 private:
  /// Samples of one row and one patch.
  struct Run {
    int y;
    int begin;
    int end;
    int parent;
    int area;  ///< Of the patch, if this run is its root.
  };

  int root(int run);
  void join(int a, int b);

  std::vector<Run> runs_;
};

}  // namespace mvd
