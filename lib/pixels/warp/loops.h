// Kernels that are plain loops, which the compiler turns into vectors.
#pragma once

#include <bit>
#include <cstring>

#include "pixels/warp/kernels.h"

namespace mvd::loops {

/// The cells of the longest vector.
constexpr int kCellSpan = 16;

MVD_LOOP void smooth_misfit(const int32_t* __restrict misfit, int32_t* __restrict to, int cells) {
  for (int x = 0; x < round_up(cells, kCellSpan); ++x)
    to[x] = std::min((misfit[x - 1] + 2 * misfit[x] + misfit[x + 1]) >> 4, 255);
}

MVD_LOOP void merge(const CellFits& first, const CellFits& second, int32_t* __restrict share,
                    int cells) {
  const auto [mean, misfit] = first;
  const auto [other_mean, other_misfit] = second;
  for (int x = 0; x < round_up(cells, kCellSpan); ++x) {
    const int a = misfit[x];
    const int b = other_misfit[x];
    // For misfits up to 255, a float's quotient has the whole part of the true one.
    share[x] = static_cast<int>(static_cast<float>(64 * (a * a + 4)) /
                                static_cast<float>(a * a + b * b + 8));
    mean[x] += ((other_mean[x] - mean[x]) * share[x] + 32) >> 6;
    misfit[x] = std::min(a, b);
  }
}

MVD_LOOP void write_context(const CellFits& from, uint8_t* __restrict context, int cells) {
  static_assert(std::endian::native == std::endian::little);
  const auto [mean, misfit] = from;
  for (int x = 0; x < cells; ++x) {
    const auto half = static_cast<uint32_t>(128 + mean[x] + (misfit[x] << 8));
    const uint32_t cell = half | half << 16;
    std::memcpy(context + 4 * x, &cell, sizeof cell);
  }
}

}  // namespace mvd::loops
