// Depth for users: the maps that were sent, and estimates for the other views.
#pragma once

#include "pixels/depth/estimator.h"
#include "pixels/warp/instant.h"

namespace mvd {

/// Writes the map that was sent for `view`, in the stream's own units and sample type. `to` is of
/// the map's size, with its stride in bytes.
void export_sent_depth(const Geometry& geometry, int view, Bytes to, Workers& workers);

/// How estimates leave where the stream holds no depth to take after. A `disparity_scale` of 0 is
/// the finest that suits the samples.
DepthFormat estimate_format(const StreamFormat& format, int view, DepthSamples samples,
                            DepthUnits units, float disparity_scale);

class DepthExporter {
 public:
  /// Call it for each instant, before `export_estimate`.
  void next_instant() { estimated_pair_ = -1; }

  /// Writes an estimate for `view` as `format.depth` describes it. `views` holds all of `format`
  /// side by side. Throws InvalidInput if there is only one.
  void export_estimate(const Geometry& geometry, const StreamFormat& format,
                       const ConstPicture& views, int view, int match_width, Bytes to,
                       Workers& workers);

 private:
  DepthEstimator estimator_;
  int estimated_pair_ = -1;  // Its left view.
};

}  // namespace mvd
