// Views from anywhere on a rig's line, with sent depth where there is some and an estimate
// elsewhere.
#pragma once

#include <span>

#include "pixels/synthesis/pair_disparity.h"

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
  PairDisparity disparity_;
};

}  // namespace mvd
