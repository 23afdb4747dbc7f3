// Between views and the size at which they are coded and fused. docs/stream-format.md defines the
// way up; the way down is the sender's own affair.
#pragma once

#include <functional>
#include <span>

#include "image/plane.h"
#include "image/workers.h"
#include "pixels/sampling/format.h"
#include "pixels/sampling/polish.h"

namespace mvd {

/// Each writes all of `to`, with the pictures' top left corners together. Edges repeat.
void scale_down(std::span<const ConstPicture> from, Scale scale, std::span<const Picture> to,
                Workers& workers);
void scale_up(std::span<const ConstPicture> from, Scale scale, std::span<const Picture> to,
              Workers& workers, const std::array<Polish, kPlanes>& polish = {});

/// Rows [begin, end) of a plane of this size.
struct Rows {
  int width;
  int height;
  int begin;
  int end;
};

/// The way up for one plane, as far as the polish.
void enlarge_rows(ConstBytes from, Scale scale, const Polish& polish, const Rows& rows,
                  const std::function<void(int y, const PolishRow&)>& use);

}  // namespace mvd
