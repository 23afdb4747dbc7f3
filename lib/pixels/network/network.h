// The network of fusion=learned, for the luma of one kind of view.
#pragma once

#include <functional>
#include <span>

#include "pixels/network/kernels.h"
#include "pixels/warp/instant.h"

namespace mvd {

/// Which blocks of the layer before a layer reads.
enum class Reach : uint8_t { kCentre, kPlus };

struct LayerShape {
  Reach reach;
  int outputs;  ///< A multiple of 4.
};
constexpr std::array<LayerShape, 3> kHiddenLayers{
    {{Reach::kCentre, 32}, {Reach::kCentre, 12}, {Reach::kPlus, 24}}};

/// The input pairs that the output layer reads, after the last hidden layer's.
constexpr std::array kBypass{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 13, 14, 15, 21};
constexpr int kOutputTaps = kHiddenLayers.back().outputs + 2 * static_cast<int>(kBypass.size());

/// The blocks lie on the view's lattice: block (0, 0) starts this far before the picture.
struct BlockGrid {
  explicit BlockGrid(const Lattice& lattice) : left(lattice.phase_x), top(lattice.phase_y) {}
  int left;
  int top;
};

/// The first stage, which needs no weights.
class NetworkInput {
 public:
  NetworkInput(ViewKind kind, int noise);

  /// Writes the input pairs of a row of blocks, from block `first`, which is -1 at least. `to` is
  /// padded, and ends at most two blocks after the picture.
  void describe(const Instant& instant, int view, int block_y, int first, Bytes to) const;
  /// Sixteenths of a network unit for each code of the picture.
  int gain() const { return gain_; }

 private:
  int gain_;
  int noise_;
};

class Network {
 public:
  /// For each hidden layer and each of its outputs: a weight for each input, in 64ths, by tap and
  /// channel; then the bias, in 64ths of a unit.
  static size_t table_size();
  Network(ViewKind kind, int noise, std::span<const int16_t> table);

  /// `kOutputTaps` weights for each sample of a block. Inputs count from 128.
  void set_output(const int16_t* weights);
  /// The correction, in codes, for a weight of 1 on a tap of 1.
  double output_unit() const { return scale_ / 262144.0; }

  /// The output layer's pair rows for the blocks from (`area.left` / 2, `block_y`).
  using Visit = std::function<void(int block_y, const uint8_t* const* pairs)>;
  /// Visits the rows of blocks that cover `area`, which starts at an even column.
  void run(const Instant& instant, int view, const Area& area, const Visit& visit) const;
  /// Writes that area of `to`.
  void fuse(const Instant& instant, int view, const Area& area, Bytes to) const;

 private:
  NetworkInput input_;
  int scale_;
  std::array<LayerWeights, kHiddenLayers.size()> hidden_;
  LayerWeights output_;
};

}  // namespace mvd
