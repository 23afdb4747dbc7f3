// Views from anywhere on a rig's line, with sent depth where there is some and an estimate
// elsewhere.
#pragma once

#include <span>

#include "pixels/depth/estimator.h"
#include "pixels/warp/instant.h"

namespace mvd {

constexpr int kMostRendered = 64;

class Synthesizer {
 public:
  /// `views` holds all views of `geometry` side by side, and `out` one for each of `positions`.
  /// A position is clamped to one camera spacing beyond each end of the rig.
  void render(const Geometry& geometry, const ConstPicture& views,
              std::span<const double> positions, int match_width, const Picture& out,
              Workers& workers);

 private:
  /// Makes ready to read the disparity of view `left` and the next.
  void find_disparity(const Geometry& geometry, const ConstPicture& views, int left,
                      int match_width, Workers& workers);
  void read_row(const Geometry& geometry, int left, int side, int y, int16_t* row) const;

  DepthEstimator estimator_;
  std::array<double, 2> known_{};  // The share of each sent map.
  bool is_estimated_ = false;
  int drop_q2_ = 0;
};

}  // namespace mvd
