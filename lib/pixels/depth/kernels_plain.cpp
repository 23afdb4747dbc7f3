#include <algorithm>
#include <cstdlib>

#include "image/scatter.h"
#include "pixels/depth/kernels.h"

namespace mvd {
namespace {

int mean(int a, int b) { return (a + b + 1) >> 1; }

void smooth(const uint16_t* row, ptrdiff_t stride, int tolerance, int span, int inside,
            uint16_t* to, uint8_t* doubt, int width) {
  for (int x = 0; x < width; ++x) {
    const int centre = row[x];
    int least = centre;
    int most = centre;
    const auto tap = [&](int dx, int dy) {
      const int sample = row[dy * stride + x + dx];
      const int known = sample == 0 ? centre : sample;
      least = std::min(least, known);
      most = std::max(most, known);
      return std::abs(known - centre) > tolerance ? centre : known;
    };
    const auto across = [&](int dy) { return mean(mean(tap(-1, dy), tap(1, dy)), tap(0, dy)); };
    const int smoothed = mean(mean(across(-1), across(1)), across(0));
    to[x] = centre == 0 ? 0 : smoothed;
    doubt[x] =
        centre != 0 && most - least > span && std::min(centre - least, most - centre) >= inside
            ? 255
            : 0;
  }
}

void sharpen(const uint16_t* row, ptrdiff_t stride, int tolerance, const uint8_t* doubt,
             uint16_t* to, int width) {
  for (int x = 0; x < width; ++x) {
    if (doubt[x] == 0) continue;
    const int centre = row[x];
    // Past a hole, the line goes on level.
    const auto line = [&](ptrdiff_t step) {
      const auto known = [&](ptrdiff_t offset, int other) {
        return row[x + offset] == 0 ? other : row[x + offset];
      };
      const int before = known(-step, centre);
      const int after = known(step, centre);
      return std::array{known(-2 * step, before), before, after, known(2 * step, after)};
    };
    const auto across = line(1);
    const auto down = line(stride);
    const auto [first, before, after, last] =
        std::abs(down[0] - down[3]) > std::abs(across[0] - across[3]) ? down : across;
    const int bend =
        std::max({std::abs(mean(first, centre) - before), std::abs(mean(last, centre) - after),
                  std::abs(mean(first, last) - centre)});
    if (bend > tolerance) to[x] = std::abs(first - centre) > std::abs(last - centre) ? last : first;
  }
}

void between(const uint16_t* first, const uint16_t* second, const uint16_t* seen, int tolerance,
             uint16_t* to, uint8_t* doubt, int width) {
  for (int x = 0; x < width; ++x) {
    to[x] = mean(first[x], second[x]);
    const bool split =
        std::abs(first[x] - second[x]) > tolerance || (first[x] == 0) != (second[x] == 0);
    const bool denied = to[x] != 0 && seen[x] != 0 && std::abs(seen[x] - to[x]) > tolerance;
    doubt[x] = split || denied ? 255 : 0;
  }
}

void reconcile(uint16_t* row, const uint16_t* seen, int tolerance, int width) {
  for (int x = 0; x < width; ++x) {
    if (row[x] != 0 && seen[x] != 0 && std::abs(row[x] - seen[x]) <= tolerance) {
      row[x] = mean(row[x], seen[x]);
    }
  }
}

void guided_median(const int16_t* row, ptrdiff_t stride, const ColourRow& colour, int step,
                   int16_t* to, int width) {
  for (int x = 0; x < width; ++x) {
    std::array<std::pair<int, int>, 9> taps;
    int total = 0;
    for (int k = 0; k < 9; ++k) {
      const int column = x + (k % 3 - 1) * step;
      const int dy = (k / 3 - 1) * step;
      const auto apart = [&](int p) {
        return std::abs(colour.planes[p][dy * colour.stride + column] - colour.planes[p][x]);
      };
      taps[k] = {row[dy * stride + column], colour_weight(apart(0) + 4 * (apart(1) + apart(2)))};
      total += taps[k].second;
    }
    std::sort(taps.begin(), taps.end());
    int median = 0;
    for (int below = taps[0].second; 2 * below < total; below += taps[median].second) ++median;
    to[x] = taps[median].first;
  }
}

void rescale(const uint16_t* codes, float slope, float offset, int most, int16_t* to, int width) {
  for (int x = 0; x < width; ++x) {
    const float value = slope * codes[x] + offset;
    // Written so that a value that is not a number gives 0.
    to[x] = static_cast<int16_t>(value > 0 ? std::min(value + 0.5F, static_cast<float>(most)) : 0);
  }
}

void project(const uint16_t* row, const int16_t* disparity_q4, bool moves_right, uint16_t* seen,
             int width) {
  std::fill_n(seen, width, 0);
  const auto point_at = [&](int x) {
    return MovingPoint{row[x], ((moves_right ? disparity_q4[x] : -disparity_q4[x]) + 8) >> 4};
  };
  scatter_plainly(point_at, moves_right, seen, width);
}

bool has_hole(const uint16_t* row, int width) {
  return std::find(row, row + width, 0) != row + width;
}

}  // namespace

template <>
const DepthKernels& plain_kernels<DepthKernels>() {
  static constexpr DepthKernels table{smooth,        sharpen, between, reconcile,
                                      guided_median, rescale, project, has_hole};
  return table;
}

}  // namespace mvd
