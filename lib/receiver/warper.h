// From decoded pictures to an instant that is ready for fusion.
#pragma once

#include "image/pool.h"
#include "pixels/depth/restorer.h"
#include "pixels/disparity/estimator.h"
#include "pixels/warp/instant.h"

namespace mvd {

class Warper {
 public:
  /// `pictures` are the decoded ones of an instant, of the size that `format` implies. `noise` is
  /// the step that came with the weights. The instant is of the size that is fused. Unless all its
  /// planes are filtered, it may refer to `pictures`.
  std::shared_ptr<Instant> prepare(const StreamFormat& format,
                                   const std::vector<ConstPicture>& pictures,
                                   Preparation preparation, int noise, Workers& workers,
                                   const DepthNotes& notes = {});
  /// Its geometry, for views of the size that `format` is restored to.
  std::shared_ptr<const Geometry> at_full_size(const Instant& instant, const StreamFormat& format,
                                               Workers& workers);

 private:
  void find_fields(const Instant& instant, int left, Geometry& geometry, Workers& workers);

  Pool<Instant> instants_;
  Pool<Geometry> geometries_;
  Pool<Geometry> whole_geometries_;
  DepthRestorer restorer_;
  // As many as run at once.
  Pool<DisparityEstimator> estimators_;
  Pool<FieldRefiner> refiners_;
};

}  // namespace mvd
