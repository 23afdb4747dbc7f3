// Views from anywhere on a rig's line, with sent depth where there is some and an estimate
// elsewhere.
#pragma once

#include <optional>
#include <span>

#include "pixels/synthesis/pair_disparity.h"

namespace mvd {

constexpr int kMostRendered = 128;

class Synthesizer {
 public:
  /// `views` holds all views of `geometry` side by side, and `out` one for each of `positions`.
  /// A position is clamped to one camera spacing beyond each end of the rig.
  void render(const Geometry& geometry, const ConstPicture& views,
              std::span<const double> positions, int match_width, const Picture& out,
              Workers& workers);

  /// After `render`, and while its geometry lasts: the disparity, in pixels between positions 1
  /// apart, below which that share of a view lies. Empty if only cameras' own views were asked for.
  std::optional<double> disparity_at(double share) const;

 private:
  PairDisparity disparity_;
  int pair_found_ = -1;
};

}  // namespace mvd
