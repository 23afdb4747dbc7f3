#pragma once

#include "pixels/fusion/kernels.h"

namespace mvd {

/// The kernel's form of `classes` rows of `taps` weights.
inline ClassTable make_class_table(const int16_t* weights, int classes, int taps) {
  ClassTable table{};
  for (int c = 0; c < classes; ++c) {
    int bias = 32;
    for (int k = 0; k < taps; ++k) {
      table.weights[k][c] = static_cast<int8_t>(weights[c * taps + k]);
      bias -= 128 * table.weights[k][c];
    }
    table.bias[0][c] = static_cast<uint8_t>(bias);
    table.bias[1][c] = static_cast<uint8_t>(bias >> 8);
  }
  return table;
}

}  // namespace mvd
