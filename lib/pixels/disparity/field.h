#pragma once

#include "image/buffer.h"

namespace mvd {

constexpr int kCell = 4;

/// Where a neighbouring view shows each 4x4 cell of this one: the sample at (x, y) here is at
/// (x + shift_q4 / 16, y + drop_q2 / 4) there.
struct Field {
  PlaneBuffer<int32_t> shift_q4;
  ByteBuffer occluded;  ///< 1 where the neighbour does not show the cell.
  int drop_q2 = 0;

  void resize_for(int width, int height) {
    shift_q4.resize(ceil_div(width, kCell), ceil_div(height, kCell));
    occluded.resize(shift_q4.width, shift_q4.height);
  }
};

}  // namespace mvd
