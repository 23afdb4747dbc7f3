// The disparity of every pixel of two neighbouring views: from sent depth where there is enough of
// it, and estimated elsewhere. A lone view needs a map, and has no second side.
#pragma once

#include "pixels/depth/estimator.h"
#include "pixels/warp/instant.h"

namespace mvd {

/// The left one of the two neighbouring views from which that position is rendered.
int pair_for(const StreamFormat& format, double position);
/// Between the cameras of that pair; 1 for a lone camera.
double spacing_at(const StreamFormat& format, double position);

class PairDisparity {
 public:
  /// For view `left` and the next, of `views` side by side. `geometry` must outlive the reading.
  void find(const Geometry& geometry, const ConstPicture& views, int left, int match_width,
            Workers& workers);
  /// Row `y` of the left view (side 0) or the right, in sixteenths of a pixel between the two.
  void read_row(int side, int y, int16_t* row) const;
  /// In pixels between positions 1 apart: the disparity below which that share of the left view
  /// lies.
  double quantile(double share) const;
  /// How many quarters of a row lower the right view shows everything.
  int drop_q2() const { return is_estimated_ ? estimator_.drop_q2() : 0; }

 private:
  float spacing() const;

  const Geometry* geometry_ = nullptr;
  int left_ = 0;
  DepthEstimator estimator_;
  std::array<double, 2> known_{};  // The share of each sent map.
  bool is_estimated_ = false;
};

}  // namespace mvd
