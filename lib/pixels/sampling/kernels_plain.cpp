#include <cstdlib>
#include <numeric>

#include "image/plane.h"
#include "pixels/sampling/kernels.h"

namespace mvd {
namespace {

void across(const uint8_t* from, const GroupFilter& filter, int16_t* to, int width) {
  for (int x = 0; x < width; ++x) {
    const int result = x % filter.to_step;
    const uint8_t* at = from + x / filter.to_step * filter.from_step + filter.first[result];
    int sum = 0;
    for (int k = 0; k < filter.taps; ++k) sum += filter.weights[result][k] * (at[k] - 128);
    to[x] = static_cast<int16_t>(sum);
  }
}

void down(const int16_t* const* rows, const int16_t* weights, int count, uint8_t* to,
          uint8_t* fractions, int width) {
  for (int x = 0; x < width; ++x) {
    int sum = 32;
    for (int k = 0; k < count; ++k) sum += (rows[k][x] * weights[k] + 128) >> 8;
    to[x] = clamp_u8(128 + (sum >> 6));
    if (fractions != nullptr) fractions[x] = (sum & 63) << 2;
  }
}

void polish_row(const PolishRow& row, const Polish& polish, uint8_t* to) {
  for (int x = 0; x < row.width; ++x) {
    const auto taps = polish_taps(row, polish, x);
    const auto sum = static_cast<int16_t>(
        std::inner_product(taps.begin(), taps.end(), polish.weights.begin(), 0));
    to[x] = clamp_u8((kPolishUnit * row.own[x] + row.fractions[x] / 2 + sum) >> 7);
  }
}

}  // namespace

// The vector product takes one side unsigned. So a weight gives its sign to its sample, as a flip
// of its bits, which leaves that one too low.
void GroupFilter::finish() {
  for (int result = 0; result < kResults; ++result) {
    bias[result] = 0;
    for (int k = 0; k < taps; ++k) {
      const int weight = weights[result][k];
      const int lane = 2 * result + k % 2;
      places[lane] = first[result] + k % 2;
      magnitudes[k / 2][lane] = std::abs(weight);
      flips[k / 2][lane] = weight < 0 ? 0x7F : 0x80;
      bias[result] = static_cast<int16_t>(bias[result] - std::min(weight, 0));
    }
  }
}

template <>
const ScalerKernels& plain_kernels<ScalerKernels>() {
  static constexpr ScalerKernels table{across, down, polish_row};
  return table;
}

}  // namespace mvd
