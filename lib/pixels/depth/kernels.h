// Kernels on rows of depth. Most are padded (see image/buffer.h). Those with `doubt` do what is
// right on a smooth surface, and flag the few samples that need a closer look: it is 255 there,
// else 0.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "image/dispatch.h"

namespace mvd {

/// Y, U and V, all of one size and stride.
struct ColourRow {
  std::array<const uint8_t*, 3> planes;
  ptrdiff_t stride;
};

constexpr int kUnlikeColour = 32;
/// `distance` is the difference in Y plus four times those in U and V.
constexpr int colour_weight(int distance) {
  const int likeness = distance < kUnlikeColour ? kUnlikeColour - distance : 0;
  return likeness * likeness + 8;
}

struct DepthKernels {
  /// to = the 1-2-1 by 1-2-1 mean of the 3x3 samples around; one that is unknown or more than
  /// `tolerance` away counts as the centre. In doubt where a known centre has known neighbours that
  /// span more than `span`, and is `inside` or more from both ends of that span. Reads one
  /// sample around the row.
  void (*smooth)(const uint16_t* row, ptrdiff_t stride, int tolerance, int span, int inside,
                 uint16_t* to, uint8_t* doubt, int width);
  /// For each sample in doubt: across or down, whichever is steeper, it takes the closer of the two
  /// samples that are 2 away. It stays if the slope between those is even within `tolerance`.
  void (*sharpen)(const uint16_t* row, ptrdiff_t stride, int tolerance, const uint8_t* doubt,
                  uint16_t* to, int width);
  /// to = the mean of `first` and `second`. In doubt where they are more than `tolerance` apart or
  /// only one is known, and where both are known and `seen` is known and that far from the mean.
  void (*between)(const uint16_t* first, const uint16_t* second, const uint16_t* seen,
                  int tolerance, uint16_t* to, uint8_t* doubt, int width);
  /// Moves `row` halfway to `seen`, where both are known and at most `tolerance` apart.
  void (*reconcile)(uint16_t* row, const uint16_t* seen, int tolerance, int width);
  /// to = the weighted median of the 3x3 disparities that lie `step` apart. Each counts by
  /// `colour_weight` of its distance from the centre's colour. Reads `step` samples around the row.
  void (*guided_median)(const int16_t* row, ptrdiff_t stride, const ColourRow& colour, int step,
                        int16_t* to, int width);
  /// to = slope * code + offset, rounded and clamped to 0..`most`. Needs no padding.
  void (*rescale)(const uint16_t* codes, float slope, float offset, int most, int16_t* to,
                  int width);
  /// Moves each code of `row` by its disparity, to the nearest column. The nearer of two wins, and
  /// `seen` is 0 where none lands. It spoils two samples on each side of `seen`.
  void (*project)(const uint16_t* row, const int16_t* disparity_q4, bool moves_right,
                  uint16_t* seen, int width);
  /// Whether any code is 0. Needs no padding.
  bool (*has_hole)(const uint16_t* row, int width);
};
MVD_DECLARE_KERNELS(DepthKernels);

}  // namespace mvd
