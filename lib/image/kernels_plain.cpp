#include "image/kernels.h"
#include "image/plane.h"

namespace mvd {
namespace {

void weighted_sum(const uint8_t* const* rows, const int* weights, int count, uint8_t* to,
                  int width) {
  for (int x = 0; x < width; ++x) {
    int sum = 64;
    for (int k = 0; k < count; ++k) sum += rows[k][x] * weights[k];
    to[x] = clamp_u8(sum >> 7);
  }
}

void take_even(const uint8_t* from, uint8_t* to, int width) {
  for (int x = 0; x < width; ++x) to[x] = from[2 * x];
}

void interleave(const uint8_t* evens, const uint8_t* odds, uint8_t* to, int pairs) {
  for (int x = 0; x < pairs; ++x) {
    to[2 * x] = evens[x];
    to[2 * x + 1] = odds[x];
  }
}

void halve(const uint8_t* upper, const uint8_t* lower, uint8_t* to, int width) {
  for (int x = 0; x < width; ++x) {
    to[x] = (upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1] + 2) >> 2;
  }
}

int32_t squared_error(const uint8_t* a, const uint8_t* b, int width) {
  int32_t sum = 0;
  for (int x = 0; x < width; ++x) sum += (a[x] - b[x]) * (a[x] - b[x]);
  return sum;
}

}  // namespace

template <>
const ImageKernels& plain_kernels<ImageKernels>() {
  static constexpr ImageKernels table{weighted_sum, take_even, interleave, halve, squared_error};
  return table;
}

}  // namespace mvd
