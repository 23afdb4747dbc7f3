// Kernels on rows of depth codes. All are padded (see image/buffer.h). They do what is right on a
// smooth surface, and flag the few samples that need a closer look: `doubt` is 255 there, else 0.
#pragma once

#include <cstddef>
#include <cstdint>

#include "image/dispatch.h"

namespace mvd {

struct DepthKernels {
  /// to = the 1-2-1 by 1-2-1 mean of the 3x3 samples around; one that is unknown or more than
  /// `tolerance` away counts as the centre. In doubt where a known centre has known neighbours that
  /// span more than `span`. Reads one sample around the row.
  void (*smooth)(const uint16_t* row, ptrdiff_t stride, int tolerance, int span, uint16_t* to,
                 uint8_t* doubt, int width);
  /// to = the mean of `first` and `second`. In doubt where they are more than `tolerance` apart or
  /// only one is known, and where both are known and `seen` is known and that far from the mean.
  void (*between)(const uint16_t* first, const uint16_t* second, const uint16_t* seen,
                  int tolerance, uint16_t* to, uint8_t* doubt, int width);
  /// Moves `row` halfway to `seen`, where both are known and at most `tolerance` apart.
  void (*reconcile)(uint16_t* row, const uint16_t* seen, int tolerance, int width);
};
MVD_DECLARE_KERNELS(DepthKernels);

}  // namespace mvd
