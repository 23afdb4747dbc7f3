// Between views and the size at which they are coded and fused. docs/stream-format.md defines the
// way up; the way down is the sender's own affair.
#pragma once

#include <span>

#include "image/plane.h"
#include "image/workers.h"
#include "pixels/sampling/format.h"

namespace mvd {

/// Each writes all of `to`, with the pictures' top left corners together. Edges repeat.
void scale_down(std::span<const ConstPicture> from, Scale scale, std::span<const Picture> to,
                Workers& workers);
void scale_up(std::span<const ConstPicture> from, Scale scale, std::span<const Picture> to,
              Workers& workers);

}  // namespace mvd
