// The view from a point on the line through two cameras.
#pragma once

#include <functional>

#include "image/buffer.h"
#include "image/workers.h"

namespace mvd {

struct SourceView {
  ConstPicture picture;
  /// Writes a padded row of the disparity between the two cameras. Any thread may call it. If it is
  /// empty, the view is not used.
  std::function<void(int y, int16_t* row)> read_disparity_q4;
};

/// `place` is 0 at the left camera and 1 at the right, and is clamped to -1..2. The right view
/// shows everything `drop_q2` quarters of a row lower.
void render_view(const std::array<SourceView, 2>& sources, double place, int drop_q2,
                 const Picture& to, Workers& workers);

}  // namespace mvd
