// Disparity for every pixel, where no depth was sent.
//
// Fusion needs only the cells that match. Depth for a user, and new viewpoints, also need clean
// edges and a fair guess where one camera alone sees; so this goes on where the matcher ends.
#pragma once

#include "pixels/depth/speckles.h"
#include "pixels/disparity/estimator.h"
#include "pixels/warp/instant.h"

namespace mvd {

/// As a `match_width`: 800, or for views more than twice as wide, the fields that fusion found.
constexpr int kAutoMatchWidth = 0;

class DepthEstimator {
 public:
  /// For view `left` and the next, of `views` side by side. They are halved until they are at most
  /// `match_width` wide, and matched at that size.
  void estimate(const Geometry& geometry, const ConstPicture& views, int left, int match_width,
                Workers& workers);

  /// Row `y` of the left view (side 0) or the right, as if it were `width` by `height`: the
  /// disparity between the two views, in sixteenths of their pixels.
  void read_row(int side, int y, int width, int height, int16_t* to) const;
  /// How many quarters of a row lower the right view shows everything.
  int drop_q2() const { return drop_q2_; }

 private:
  struct Side {
    void load(const ConstPicture& view);
    void build_levels(int first, int last);
    void filter(int level, int step);
    /// Sets `map`, with holes, to `found` times `scale`.
    template <class T>
    void take(Plane<T> found, ConstBytes occluded, int scale);
    void finish(int matched_level);

    std::vector<std::array<ByteBuffer, kPlanes>> levels;  ///< In each, all planes are of one size.
    PlaneBuffer<int16_t> map;
    PlaneBuffer<int16_t> spare;
    SpeckleFilter speckles;
  };

  DisparityEstimator matcher_;
  std::array<Side, 2> sides_;
  int drop_q2_ = 0;
};

}  // namespace mvd
