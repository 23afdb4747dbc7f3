#include <cstdlib>

#include "image/scatter.h"
#include "pixels/synthesis/cubic.h"
#include "pixels/synthesis/kernels.h"

namespace mvd {
namespace {

void land(const std::array<const int16_t*, 3>& rows, int travel_q14, int16_t* landed, int width) {
  std::fill_n(landed - 2, width + 4, kNothing);
  const auto point_at = [&](int x) {
    const int nearest = std::max({rows[0][x], rows[2][x], rows[1][x - 1], rows[1][x + 1]});
    const int grown = nearest > rows[1][x] + kSameSurfaceQ4 ? nearest : rows[1][x];
    return MovingPoint{grown, (travel_q4(grown, travel_q14) + 8) >> 4};
  };
  scatter_plainly(point_at, travel_q14 >= 0, landed, width);
}

void thin(const int16_t* from, bool halves, int16_t* to, int width) {
  for (int x = 0; x < width; ++x) to[x] = halves ? (from[2 * x] + 1) >> 1 : from[2 * x];
}

void choose(const Landings& from, const Origins& to, int width) {
  for (int x = 0; x < width; ++x) {
    const auto closed = [x](const int16_t* row) -> int {
      return row[x] == kNothing ? std::min(row[x - 1], row[x + 1]) : row[x];
    };
    const int first = closed(from.disparity_q4[0]);
    const int second = closed(from.disparity_q4[1]);
    const int nearer = std::max(first, second);
    const bool agree = std::abs(first - second) <= kSameSurfaceQ4;
    const int disparity = agree ? (first + second) >> 1 : nearer;
    const int share = agree ? from.share : first > second ? 0 : kWholeShare;
    to.disparity_q4[x] = disparity;
    to.share[x] = nearer == kNothing ? kHoleShare : share;
    for (int side = 0; side < 2; ++side) {
      to.shift_q3[side][x] =
          -travel_q4(nearer == kNothing ? 0 : disparity, from.travel_q14[side] / 2);
    }
  }
}

void sample(const uint8_t* from, const int16_t* shift_q3, uint8_t* to, int width) {
  for (int x = 0; x < width; ++x) to[x] = cubic_at(from, x, shift_q3[x], width);
}

void blend(uint8_t* first, const uint8_t* second, const uint8_t* share, int width) {
  for (int x = 0; x < width; ++x) {
    first[x] += ((second[x] - first[x]) * std::min<int>(share[x], kWholeShare) + 32) >> 6;
  }
}

void soften(const std::array<const uint8_t*, 3>& rows,
            const std::array<const int16_t*, 3>& disparity_q4, uint8_t* to, int width) {
  for (int x = 0; x < width; ++x) {
    int least = disparity_q4[1][x];
    int most = least;
    for (const int16_t* row : disparity_q4) {
      least = std::min<int>({least, row[x - 1], row[x], row[x + 1]});
      most = std::max<int>({most, row[x - 1], row[x], row[x + 1]});
    }
    const auto across = [x](const uint8_t* row) { return row[x - 1] + 2 * row[x] + row[x + 1]; };
    const int blurred = (3 * (across(rows[0]) + across(rows[2])) + 10 * across(rows[1]) + 32) >> 6;
    to[x] = most - least > kEdgeQ4 ? blurred : rows[1][x];
  }
}

}  // namespace

template <>
const SynthesisKernels& plain_kernels<SynthesisKernels>() {
  static constexpr SynthesisKernels table{land, thin, choose, sample, blend, soften};
  return table;
}

}  // namespace mvd
