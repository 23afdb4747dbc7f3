// The two estimates of WFIP for a view that keeps its even rows and columns.
#pragma once

#include "image/buffer.h"
#include "image/workers.h"
#include "pixels/fusion/kernels.h"

namespace mvd {

/// The four neighbours from which a sample is estimated, in clockwise order.
using Ring = std::array<Offset, 4>;
constexpr Ring kDiagonalRing{{{-1, -1}, {1, -1}, {1, 1}, {-1, 1}}};
constexpr Ring kAxialRing{{{-1, 0}, {0, -1}, {1, 0}, {0, 1}}};

struct WfipEstimate {
  ByteBuffer luma;
  /// For each kept sample: itself, less its estimate from the four kept samples on its diagonals.
  PlaneBuffer<int16_t> errors;
};

/// Learns each dropped sample's weights from the kept samples around it. `own` has its border.
WfipEstimate estimate_within_view(ConstBytes own, Workers& workers);

/// Learns them from the same place in `warped`, a full-size view that was moved onto this one.
WfipEstimate estimate_between_views(ConstBytes own, ConstBytes warped, Workers& workers);

}  // namespace mvd
