#include <cstdlib>

#include "pixels/warp/loops.h"

namespace mvd {
namespace {

template <class Visit>
void each_sample(int cell, const Visit& visit) {
  for (int y = 0; y < 4; ++y) {
    for (int x = 4 * cell; x < 4 * cell + 4; ++x) visit(x, y);
  }
}

void warp(ConstBytes from, int left, const int32_t* shift_q4, Bytes to, int cells) {
  for (int cell = 0; cell < cells; ++cell) {
    const int first = first_tap(left + 4 * cell, shift_q4[cell], from.width);
    each_sample(cell, [&](int x, int y) {
      int sum = 32;
      for (int k = 0; k < 4; ++k) {
        sum += from.row(y)[first + x % 4 + k] * kCubic[shift_q4[cell] & 15][k];
      }
      to.row(y)[x] = clamp_u8(sum >> 6);
    });
  }
}

void sum_differences(ConstBytes own, ConstBytes warped, int32_t* sums, int cells) {
  for (int cell = 0; cell < cells; ++cell) {
    sums[cell] = 0;
    each_sample(cell, [&](int x, int y) { sums[cell] += warped.row(y)[x] - own.row(y)[x]; });
  }
}

void subtract(ConstBytes own, ConstBytes warped, const int32_t* sums, Bytes detail, int32_t* mean,
              int32_t* misfit, int cells) {
  for (int cell = 0; cell < cells; ++cell) {
    int sum = 0;
    for (int k = -2; k <= 2; ++k) sum += sums[cell + k];
    const int level = (sum * 819 + 32768) >> 16;
    const bool like = std::abs(level) <= kUnlikeMean;
    mean[cell] = like ? level : 0;
    misfit[cell] = like ? 0 : kUnlikeMisfit;
    each_sample(cell, [&](int x, int y) {
      const int value = like ? clamp_i8(clamp_i8(warped.row(y)[x] - own.row(y)[x]) - level) : 0;
      detail.row(y)[x] = 128 + value;
      misfit[cell] += std::abs(value);
    });
  }
}

void blend(Bytes first, ConstBytes second, const int32_t* share, int cells) {
  for (int cell = 0; cell < cells; ++cell) {
    each_sample(cell, [&](int x, int y) {
      first.row(y)[x] += ((second.row(y)[x] - first.row(y)[x]) * share[cell] + 32) >> 6;
    });
  }
}

}  // namespace

template <>
const WarpKernels& plain_kernels<WarpKernels>() {
  static constexpr WarpKernels table{
      warp,         sum_differences,     subtract, blend, loops::smooth_misfit,
      loops::merge, loops::write_context};
  return table;
}

}  // namespace mvd
