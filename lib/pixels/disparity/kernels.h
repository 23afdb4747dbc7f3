// Kernels of the matcher and of sub-pixel refinement. All are padded (see image/buffer.h).
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "image/dispatch.h"

namespace mvd {

constexpr int kMatchFeatures = 3;
constexpr int kMatchPaths = 3;
constexpr int kSmallStepPenalty = 6;
constexpr int kLargeStepPenalty = 44;  ///< Less at an edge of the picture.
constexpr int kMostLevels = 256;

/// One row of semi-global matching. Level k matches left column x with right column x - k.
struct MatchRow {
  std::array<const uint8_t*, kMatchFeatures> left;
  std::array<const uint8_t*, kMatchFeatures> right;
  const uint8_t* cost_cap;  ///< The highest cost at each right column.
  /// The costs along each path, a row a level, then their least in row `levels`. Updated in place.
  std::array<uint8_t*, kMatchPaths> paths;
  ptrdiff_t path_stride;
  uint8_t* sums;  ///< The saturated sum of the paths, a row a level.
  ptrdiff_t sum_stride;
  int levels;
  int width;  ///< A multiple of kVectorSpan.
};

/// The cheapest level of each column, and how much more the levels beside it cost.
struct Winners {
  uint8_t* level;
  uint8_t* rise_below;
  uint8_t* rise_above;
};

/// Three rows of cells, with one cell of border: the shifts, and what `moments` gave for them.
struct RefineRows {
  std::array<const int32_t*, 3> shift_q4;
  std::array<const int32_t*, 3> pull;
  std::array<const int32_t*, 3> weight;
};

/// For each 16 bytes of a row, where in another row they come from.
struct BytePick {
  static constexpr int kBytes = 16;
  int start;
  std::array<uint8_t, kBytes> places;  ///< From `start`.
};
struct BytePicks {
  std::vector<BytePick> all;
  int reach = 0;  ///< Every place is less.
};

/// One row of one plane's matches, to be held against the other's. Column x at level k is the
/// other's column `x + way * k`, and `other` and `outside` are counted so.
struct CrossCheck {
  const uint8_t* level;
  const uint8_t* other;    ///< Its levels.
  const uint8_t* outside;  ///< 255 past its ends, and else 0.
  int way;
  int levels;
};

constexpr int kPatch = 16;

struct DisparityKernels {
  /// The sum of absolute differences over a square of kPatch, whose rows adjoin in `patch`.
  int (*patch_difference)(const uint8_t* patch, const uint8_t* other, ptrdiff_t stride);
  /// The horizontal and the vertical gradient, each clipped, around 128; and brightness
  /// times gain / 128 (gain is below 128), plus offset. Reads one sample around the row.
  void (*features)(const uint8_t* row, ptrdiff_t stride, int gain, int offset,
                   const std::array<uint8_t*, kMatchFeatures>& to, int width);
  void (*aggregate)(const MatchRow& row);
  /// Level k of column x is at `k * (stride + skew) + x` in both sums, and is left out where
  /// `excluded[k * skew + x]` is 255. Of equal costs the lowest level wins.
  void (*pick)(const uint8_t* down, const uint8_t* up, ptrdiff_t stride, int skew,
               const uint8_t* excluded, int levels, const Winners& to, int width);
  /// 16 times (`least` + the level), moved to the tip of a V through the three costs.
  void (*interpolate)(const Winners& from, int least, int16_t* disparity_q4, int width);
  /// 1 where the match lies outside, or the other plane's level there is more than 1 away.
  void (*cross_check)(const CrossCheck& row, uint8_t* occluded, int width);
  void (*median)(const std::array<const int16_t*, 3>& rows, int16_t* to, int width);
  void (*gather)(const uint8_t* from, const BytePicks& picks, uint8_t* to);
  /// For each 4x4 cell, the gradient step from `warped` to `own`: pull / weight sixteenths of a
  /// pixel. A constant difference in brightness has no effect.
  void (*moments)(const uint8_t* own, ptrdiff_t own_stride, const uint8_t* warped,
                  ptrdiff_t warped_stride, int32_t* pull, int32_t* weight, int cells);
  /// Moves each cell by the step of its 3x3 neighbours at a like shift, less than 2 pixels.
  void (*refine)(const RefineRows& rows, int32_t* shift_q4, int cells);
};
MVD_DECLARE_KERNELS(DisparityKernels);

constexpr int kLikeShiftQ4 = 40;
constexpr int kRefineDamping = 96;

}  // namespace mvd
