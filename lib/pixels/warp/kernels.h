// Kernels that work on one row of 4x4 cells. All are padded (see image/buffer.h).
#pragma once

#include <array>
#include <cstdint>

#include "image/dispatch.h"
#include "image/plane.h"

namespace mvd {

/// Cubic convolution (a = -0.75) at each sixteenth of a pixel, in 64ths.
constexpr auto kCubic = [] {
  std::array<std::array<int8_t, 4>, 16> table{};
  const auto rounded = [](double value) { return static_cast<int>(value * 64 + 64.5) - 64; };
  for (int k = 0; k < 16; ++k) {
    const double t = k / 16.0;
    const int before = rounded(-0.75 * t * (1 - t) * (1 - t));
    const int after = rounded(-0.75 * t * t * (1 - t));
    const int next = rounded(t * (0.75 + t * (1.5 - 1.25 * t)));
    table[k] = {static_cast<int8_t>(before), static_cast<int8_t>(64 - before - next - after),
                static_cast<int8_t>(next), static_cast<int8_t>(after)};
  }
  return table;
}();

/// The first of the four samples that give column `x`, kept within the plane's border.
constexpr int first_tap(int x, int32_t shift_q4, int width) {
  return std::clamp(x + (shift_q4 >> 4) - 1, -8, width);
}

/// Views that differ by more than this in local brightness do not show the same thing there.
constexpr int kUnlikeMean = 48;
constexpr int kUnlikeMisfit = 1023;

/// How a neighbour fits a row of cells.
struct CellFits {
  int32_t* mean;
  int32_t* misfit;
};

struct WarpKernels {
  /// Each cell of `to` becomes `from`, read `shift_q4` to the right. `from` has its border, and
  /// `to` stands at its column `left`.
  void (*warp)(ConstBytes from, int left, const int32_t* shift_q4, Bytes to, int cells);
  /// The sum of warped - own over each cell.
  void (*sum_differences)(ConstBytes own, ConstBytes warped, int32_t* sums, int cells);
  /// mean = the mean of warped - own over five cells, from `sums`, which has a border of two;
  /// detail = 128 + warped - own - mean, saturated; misfit = the sum of |detail - 128| in a cell.
  /// A cell whose mean is past kUnlikeMean gets no mean, no detail, and kUnlikeMisfit.
  void (*subtract)(ConstBytes own, ConstBytes warped, const int32_t* sums, Bytes detail,
                   int32_t* mean, int32_t* misfit, int cells);
  /// Moves each cell of `first` towards `second` by share / 64.
  void (*blend)(Bytes first, ConstBytes second, const int32_t* share, int cells);
  /// to = (a cell's misfit twice, and each neighbour's) / 16, at most 255. It reads a border of
  /// one.
  void (*smooth_misfit)(const int32_t* misfit, int32_t* to, int cells);
  /// Weighs two neighbours by the inverse square of their misfits. `share` gets the second's, of
  /// 64, and `first` the result.
  void (*merge)(const CellFits& first, const CellFits& second, int32_t* share, int cells);
  /// Writes a row of `Guide::context`, for exactly that many cells.
  void (*write_context)(const CellFits& from, uint8_t* context, int cells);
};
MVD_DECLARE_KERNELS(WarpKernels);

}  // namespace mvd
