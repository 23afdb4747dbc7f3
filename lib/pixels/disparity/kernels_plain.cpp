#include <cstdlib>

#include "image/plane.h"
#include "pixels/disparity/loops.h"

namespace mvd {
namespace {

int mean(int a, int b) { return (a + b + 1) >> 1; }

int patch_difference(const uint8_t* patch, const uint8_t* other, ptrdiff_t stride) {
  int sum = 0;
  for (int y = 0; y < kPatch; ++y) {
    for (int x = 0; x < kPatch; ++x) sum += std::abs(patch[y * kPatch + x] - other[y * stride + x]);
  }
  return sum;
}

void features(const uint8_t* row, ptrdiff_t stride, int gain, int offset,
              const std::array<uint8_t*, kMatchFeatures>& to, int width) {
  const auto smoothed = [](const uint8_t* at, ptrdiff_t step) {
    return mean(mean(at[-step], at[step]), at[0]);
  };
  const auto gradient = [&](const uint8_t* at, ptrdiff_t along, ptrdiff_t across) {
    return 128 + std::clamp(smoothed(at + along, across) - smoothed(at - along, across), -40, 40);
  };
  for (int x = 0; x < width; ++x) {
    to[0][x] = gradient(row + x, 1, stride);
    to[1][x] = gradient(row + x, stride, 1);
    to[2][x] = clamp_u8(((row[x] * gain + 64) >> 7) + offset);
  }
}

void aggregate(const MatchRow& row) {
  for (int x = 0; x < row.width; ++x) {
    const int edge = std::abs(row.left[1][x] - 128);
    const int jump = kLargeStepPenalty - std::min(edge, kLargeStepPenalty / 2);
    for (int k = 0; k < row.levels; ++k) row.sums[k * row.sum_stride + x] = 0;
    for (uint8_t* path : row.paths) {
      const auto at = [&](int level) -> uint8_t& { return path[level * row.path_stride + x]; };
      const int floor = at(row.levels);
      int below = 255;
      int least = 255;
      for (int k = 0; k < row.levels; ++k) {
        const auto apart = [&](int f) { return std::abs(row.left[f][x] - row.right[f][x - k]); };
        const int cost =
            std::min<int>(apart(0) + mean(apart(1), std::min(apart(2), 16)), row.cost_cap[x - k]);
        const int above = k + 1 < row.levels ? at(k + 1) : 255;
        const int step = clamp_u8(std::min(below, above) + kSmallStepPenalty);
        below = at(k);
        at(k) = cost + std::min<int>(clamp_u8(std::min(below, step) - floor), jump);
        least = std::min<int>(least, at(k));
        uint8_t& sum = row.sums[k * row.sum_stride + x];
        sum = clamp_u8(sum + at(k));
      }
      at(row.levels) = least;
    }
  }
}

void pick(const uint8_t* down, const uint8_t* up, ptrdiff_t stride, int skew,
          const uint8_t* excluded, int levels, const Winners& to, int width) {
  for (int x = 0; x < width; ++x) {
    const auto cost = [&](int k) {
      const ptrdiff_t at = k * (stride + skew) + x;
      return k < 0 || k >= levels ? 255 : clamp_u8(down[at] + up[at]) | excluded[k * skew + x];
    };
    int best = 0;
    for (int k = 1; k < levels; ++k) {
      if (cost(k) < cost(best)) best = k;
    }
    to.level[x] = best;
    to.rise_below[x] = cost(best - 1) - cost(best);
    to.rise_above[x] = cost(best + 1) - cost(best);
  }
}

void cross_check(const CrossCheck& row, uint8_t* occluded, int width) {
  for (int x = 0; x < width; ++x) {
    const int there = x + row.way * row.level[x];
    occluded[x] = row.outside[there] != 0 || std::abs(row.other[there] - row.level[x]) > 1 ? 1 : 0;
  }
}

void median(const std::array<const int16_t*, 3>& rows, int16_t* to, int width) {
  for (int x = 0; x < width; ++x) {
    const auto [low, high] = std::minmax(rows[0][x], rows[1][x]);
    to[x] = std::clamp(rows[2][x], low, high);
  }
}

void gather(const uint8_t* from, const BytePicks& picks, uint8_t* to) {
  for (const BytePick& pick : picks.all) {
    for (const uint8_t place : pick.places) *to++ = from[pick.start + place];
  }
}

void moments(const uint8_t* own, ptrdiff_t own_stride, const uint8_t* warped,
             ptrdiff_t warped_stride, int32_t* pull, int32_t* weight, int cells) {
  for (int cell = 0; cell < cells; ++cell) {
    int errors = 0;
    int slopes = 0;
    int products = 0;
    int squares = 0;
    for (int y = 0; y < 4; ++y) {
      for (int x = 4 * cell; x < 4 * cell + 4; ++x) {
        const uint8_t* at = own + y * own_stride + x;
        const int error = at[0] - warped[y * warped_stride + x];
        const int slope = at[1] - at[-1];
        errors += error;
        slopes += slope;
        products += error * slope;
        squares += slope * slope;
      }
    }
    pull[cell] = (products - ((errors * slopes) >> 4)) * 8;
    weight[cell] = (squares - ((slopes * slopes) >> 4)) >> 2;
  }
}

void refine(const RefineRows& rows, int32_t* shift_q4, int cells) {
  for (int cell = 0; cell < cells; ++cell) {
    const int centre = rows.shift_q4[1][cell];
    int pull = 0;
    int weight = kRefineDamping;
    for (int y = 0; y < 3; ++y) {
      for (int x = cell - 1; x <= cell + 1; ++x) {
        const int apart = rows.shift_q4[y][x] - centre;
        if (std::abs(apart) >= kLikeShiftQ4) continue;
        const int share = (y == 1 ? 2 : 1) * (x == cell ? 2 : 1);
        pull += share * (rows.pull[y][x] + apart * rows.weight[y][x]);
        weight += share * rows.weight[y][x];
      }
    }
    const int step = std::min((std::abs(pull) + weight / 2) / weight, 31);
    shift_q4[cell] = centre + (pull < 0 ? -step : step);
  }
}

}  // namespace

template <>
const DisparityKernels& plain_kernels<DisparityKernels>() {
  static constexpr DisparityKernels table{
      patch_difference, features, aggregate, pick,    loops::interpolate,
      cross_check,      median,   gather,    moments, refine};
  return table;
}

}  // namespace mvd
