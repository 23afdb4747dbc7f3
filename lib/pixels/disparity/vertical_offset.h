#pragma once

#include "pixels/disparity/matcher.h"

namespace mvd {

constexpr int kMostVerticalOffset = 5;

/// How much lower the right view shows things than the left, in quarter pixels, up to
/// kMostVerticalOffset pixels. `rough` matches the left view, halved `level` times.
int vertical_offset_q2(ConstBytes left, ConstBytes right, const Matches& rough, int level);

}  // namespace mvd
