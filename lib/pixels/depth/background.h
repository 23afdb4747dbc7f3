#pragma once

#include <algorithm>

namespace mvd {

/// Gives each run of `hole` the farther of the values at its ends, since what one camera cannot see
/// is mostly background. Larger values are nearer. False if the row holds nothing else.
template <class T>
bool fill_from_background(T* row, int width, T hole) {
  T* const end = row + width;
  for (T* begin = std::find(row, end, hole); begin != end;) {
    T* const after = std::find_if(begin, end, [hole](T value) { return value != hole; });
    if (begin == row && after == end) return false;
    const T value = std::min(begin == row ? *after : begin[-1], after == end ? begin[-1] : *after);
    std::fill(begin, after, value);
    begin = std::find(after, end, hole);
  }
  return true;
}

}  // namespace mvd
