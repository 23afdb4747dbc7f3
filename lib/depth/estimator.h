// Disparity for every pixel, where no depth was sent.
//
// Fusion needs only the cells that match. Depth for a user, and new viewpoints, also need clean
// edges and a fair guess where one camera alone sees; so this goes on where the matcher ends.
#pragma once

#include "depth/speckles.h"
#include "disparity/estimator.h"

namespace mvd {

/// Views up to this wide are matched at full size, and larger ones halved until they are.
constexpr int kDefaultMatchWidth = 800;

class DepthEstimator {
 public:
  void estimate(const ConstPicture& left, const ConstPicture& right, int match_width,
                Workers& workers);

  /// Row `y` of the left view (side 0) or the right, as if it were `width` by `height`: the
  /// disparity between the two views, in sixteenths of their pixels.
  void read_row(int side, int y, int width, int height, int16_t* to) const;
  /// How many quarters of a row lower the right view shows everything.
  int drop_q2() const { return matcher_.drop_q2(); }

 private:
  struct Side {
    void load(const ConstPicture& view);
    void build_levels(int first, int last);
    void filter(int level, int step);
    void finish(const Matches& matches, int matched_level, int level);

    std::vector<std::array<ByteBuffer, kPlanes>> levels;  ///< In each, all planes are of one size.
    PlaneBuffer<int16_t> map;
    PlaneBuffer<int16_t> spare;
    SpeckleFilter speckles;
  };

  DisparityEstimator matcher_;
  std::array<Side, 2> sides_;
};

}  // namespace mvd
