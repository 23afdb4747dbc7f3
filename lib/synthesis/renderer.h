// The view from a point on the line through two cameras.
#pragma once

#include "image/buffer.h"
#include "image/workers.h"

namespace mvd {

struct SourceView {
  ConstPicture picture;
  /// Between the two cameras, for every pixel, with its border. Without data, the view is not used.
  Plane<const int16_t> disparity_q4;
};

/// `place` is 0 at the left camera and 1 at the right, and is clamped to -1..2. The right view
/// shows everything `drop_q2` quarters of a row lower.
void render_view(const std::array<SourceView, 2>& sources, double place, int drop_q2,
                 const Picture& to, Workers& workers);

}  // namespace mvd
