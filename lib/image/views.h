#pragma once

#include "image/plane.h"

namespace mvd {

/// Like `copy`, for views of one size. At an odd width, one that `side_by_side_part` gave may lack
/// its last chroma column; the column before stands in.
inline void copy_view(const ConstPicture& from, const Picture& to) {
  for (int p = 0; p < kPlanes; ++p) {
    const int width = std::min(from[p].width, to[p].width);
    for (int y = 0; y < to[p].height; ++y) {
      to[p].row(y)[to[p].width - 1] = from[p].row(y)[width - 1];
      std::copy_n(from[p].row(y), width, to[p].row(y));
    }
  }
}

}  // namespace mvd
