// Row kernels of the learned fusion, which works on blocks of 2x2 samples. Its values lie in pair
// rows: two bytes for each block, one for each of two channels.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "image/dispatch.h"
#include "image/plane.h"

namespace mvd {

/// `layer` and `correct` may work on a row up to the next multiple of this many bytes.
constexpr int kLayerSpan = 128;

struct PairAt {
  int dx;  ///< Of the left of two samples, from the block's top left one.
  int dy;
};
/// The view's samples that the network sees, each less the block's mean.
constexpr std::array<PairAt, 12> kOwnWindow{{{0, 0},
                                             {0, 1},
                                             {-2, 0},
                                             {2, 0},
                                             {-2, 1},
                                             {2, 1},
                                             {-1, -1},
                                             {1, -1},
                                             {-1, 2},
                                             {1, 2},
                                             {0, -2},
                                             {0, 3}}};
/// The samples of the guide's detail.
constexpr std::array<PairAt, 8> kDetailWindow{
    {{-1, 0}, {1, 0}, {-1, 1}, {1, 1}, {-1, -1}, {1, -1}, {-1, 2}, {1, 2}}};
/// After the windows: the guide's mean and misfit; then the noise step and a constant.
constexpr int kInputPairs = kOwnWindow.size() + kDetailWindow.size() + 2;

/// A row of blocks. `own` and `detail` are at its first sample, and share the stride.
struct BlockRow {
  const uint8_t* own;
  const uint8_t* detail;
  const uint8_t* context;
  ptrdiff_t stride;
  int width;  ///< In samples.
};

/// Weights for four outputs at a time. Sums wrap at 16 bits.
struct LayerWeights {
  int pairs = 0;
  /// By group of four outputs, pair and output: the pair's two signed bytes, twice over.
  std::vector<uint32_t> weights;
  std::vector<int16_t> biases;
};

/// A difference in quarters of a code becomes 128 + difference * gain / 64, within 1..255.
constexpr int quarters_limit(int gain) { return 127 * 64 / gain; }

struct NetworkKernels {
  /// Writes all but the last input pair. Padded (see image/buffer.h). `gain` is 8 to 255.
  void (*describe)(const BlockRow& row, int gain, Bytes to);
  /// Row k of `to` gets outputs 2k and 2k + 1: clamp(sum >> 6, 0, 127).
  void (*layer)(const uint8_t* const* inputs, const LayerWeights& weights, Bytes to);
  /// The two rows of `to` become those of `own`, plus round(sum * scale / 2^18) of the four outputs
  /// in reading order.
  void (*correct)(const uint8_t* const* inputs, const LayerWeights& weights, int scale,
                  ConstBytes own, Bytes to);
};
MVD_DECLARE_KERNELS(NetworkKernels);

}  // namespace mvd
