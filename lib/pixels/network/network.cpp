// Luma is corrected in blocks of 2x2 by a network in 8-bit integers. Each layer, what it reads,
// and its outputs:
//
// - Input: 24 samples of `I` less the block's mean, 16 of the detail, the mean, the misfit, the
//   noise step, a constant; scaled by the noise: 44
// - 1: The input: 32
// - 2: Layer 1: 12
// - 3: Layer 2, at this block and its four neighbours: 24
// - Output: Layer 3, and 30 of the inputs: 4 corrections
//
// Hidden layers come from the weight set. The output layer is η, and follows the weights of
// `wiener` (those for chroma alone, unless the effort is brief): by kind, sample of the block,
// and tap.
#include "pixels/network/network.h"

#include "image/noise.h"

namespace mvd {
namespace {

constexpr int kLayers = kHiddenLayers.size();
constexpr int kHalo = 1;  // Blocks, around those that are wanted.
constexpr int kRing = 4;  // Rows that are kept of each layer.
constexpr int kMostPairs = 96;

std::span<const PairAt> taps_of(Reach reach) {
  static constexpr std::array<PairAt, 5> kPlus{{{0, -1}, {-1, 0}, {0, 0}, {1, 0}, {0, 1}}};
  return reach == Reach::kPlus ? std::span<const PairAt>(kPlus) : std::span(kPlus).subspan(2, 1);
}

/// Stage 0 is the input; stage k is the result of hidden layer k - 1.
int pairs_of(int stage) { return stage == 0 ? kInputPairs : kHiddenLayers[stage - 1].outputs / 2; }

int inputs_of(int layer) {
  return 2 * pairs_of(layer) * static_cast<int>(taps_of(kHiddenLayers[layer].reach).size());
}

/// `row(k)` gives output k's weights, and `bias(k)` its bias. Inputs from `first_centred` on stand
/// for their value less 128.
template <class Row, class Bias>
LayerWeights arrange_weights(int inputs, int outputs, int first_centred, const Row& row,
                             const Bias& bias) {
  LayerWeights layer{inputs / 2, std::vector<uint32_t>(size_t{1} * outputs * inputs / 2), {}};
  for (int output = 0; output < outputs; ++output) {
    int sum = bias(output);
    for (int input = 0; input < inputs; ++input) {
      const int weight = clamp_i8(row(output)[input]);
      if (input >= first_centred) sum -= 128 * weight;
      layer.weights[(output / 4 * layer.pairs + input / 2) * 4 + output % 4] |=
          static_cast<uint8_t>(weight) * (input % 2 == 0 ? 0x00010001U : 0x01000100U);
    }
    layer.biases.push_back(static_cast<int16_t>(sum));
  }
  return layer;
}

}  // namespace

NetworkInput::NetworkInput(ViewKind kind, int noise) : noise_(noise) {
  // The error to be corrected comes to about eight units. Where samples were dropped, it is not the
  // codec's alone.
  const bool whole = kind == ViewKind::kFull || kind == ViewKind::kBase;
  const int error_q4 = noise_q4(noise) + (whole ? 16 : 64);
  gain_ = std::clamp((whole ? 9 : 11) * 256 / error_q4, 8, 255);
}

void NetworkInput::describe(const Instant& instant, int view, int block_y, int first,
                            Bytes to) const {
  const BlockGrid grid(instant.arrangement.views[view].texture.lattice);
  const ByteBuffer& own = instant.views[view].interpolated[0];
  const Guide& guide = instant.views[view].guides[0];
  const int y = 2 * block_y - grid.top;
  const int x = 2 * first - grid.left;
  kernels<NetworkKernels>().describe(
      {own.row(y) + x, guide.detail.row(y) + x, guide.context.clamped_row(block_y / 2) + 2 * first,
       own.stride, to.width},
      gain_, to);
  uint8_t* constants = to.row(kInputPairs - 1);
  const auto level = static_cast<uint8_t>(72 + 4 * noise_);
  for (int k = 0; k < to.width; k += 2) {
    constants[k] = level;
    constants[k + 1] = 128 + 32;
  }
}

size_t Network::table_size() {
  size_t size = 0;
  for (int layer = 0; layer < kLayers; ++layer) {
    size += kHiddenLayers[layer].outputs * (inputs_of(layer) + 1);
  }
  return size;
}

Network::Network(ViewKind kind, int noise, std::span<const int16_t> table)
    : input_(kind, noise), scale_(32768 / input_.gain()) {
  for (int layer = 0; layer < kLayers; ++layer) {
    const int inputs = inputs_of(layer);
    const int outputs = kHiddenLayers[layer].outputs;
    const auto row = [&](int output) { return table.data() + output * (inputs + 1); };
    hidden_[layer] = arrange_weights(inputs, outputs, layer == 0 ? 0 : inputs, row,
                                     [&](int output) { return row(output)[inputs] + 32; });
    table = table.subspan(size_t{1} * outputs * (inputs + 1));
  }
}

void Network::set_output(const int16_t* weights) {
  output_ = arrange_weights(
      kOutputTaps, 4, kHiddenLayers.back().outputs,
      [weights](int output) { return weights + output * kOutputTaps; }, [](int) { return 0; });
}

void Network::run(const Instant& instant, int view, const Area& area, const Visit& visit) const {
  const BlockGrid grid(instant.arrangement.views[view].texture.lattice);
  const int width = round_up(area.width() + grid.left, 2) + 4 * kHalo;
  thread_local std::array<ByteBuffer, kLayers + 1> rings;
  for (int stage = 0; stage <= kLayers; ++stage) {
    rings[stage].resize(round_up(width, kLayerSpan), kRing * pairs_of(stage));
  }
  const auto rows = [&](int stage, int block_y) {
    return rings[stage].crop(0, (block_y & (kRing - 1)) * pairs_of(stage), width, pairs_of(stage));
  };
  const int first = (area.top + grid.top) / 2;
  const int last = (area.bottom - 1 + grid.top) / 2;
  std::array<const uint8_t*, kMostPairs> pairs{};
  for (int newest = first - kHalo; newest <= last + kHalo; ++newest) {
    input_.describe(instant, view, newest, area.left / 2 - kHalo, rows(0, newest));
    int lag = 0;
    for (int layer = 0; layer < kLayers; ++layer) {
      lag += kHiddenLayers[layer].reach == Reach::kCentre ? 0 : 1;
      const int y = newest - lag;
      if (y < first - kHalo + lag) break;
      size_t count = 0;
      for (const PairAt tap : taps_of(kHiddenLayers[layer].reach)) {
        const Bytes from = rows(layer, y + tap.dy);
        for (int k = 0; k < from.height; ++k) pairs[count++] = from.row(k) + 2 * tap.dx;
      }
      kernels<NetworkKernels>().layer(pairs.data(), hidden_[layer], rows(layer + 1, y));
    }
    const int y = newest - kHalo;
    if (y < first) continue;
    size_t count = 0;
    for (int k = 0; k < pairs_of(kLayers); ++k)
      pairs[count++] = rows(kLayers, y).row(k) + 2 * kHalo;
    for (const int k : kBypass) pairs[count++] = rows(0, y).row(k) + 2 * kHalo;
    visit(y, pairs.data());
  }
}

void Network::fuse(const Instant& instant, int view, const Area& area, Bytes to) const {
  const BlockGrid grid(instant.arrangement.views[view].texture.lattice);
  const ByteBuffer& own = instant.views[view].interpolated[0];
  thread_local ByteBuffer corrected;
  corrected.resize(area.width() + grid.left, 2);
  run(instant, view, area, [&](int block_y, const uint8_t* const* pairs) {
    const int top = 2 * block_y - grid.top;
    kernels<NetworkKernels>().correct(pairs, output_, scale_,
                                      own.crop(area.left - grid.left, top, corrected.width, 2),
                                      corrected);
    for (int y = std::max(top, area.top); y < std::min(top + 2, area.bottom); ++y) {
      std::copy_n(corrected.row(y - top) + grid.left, area.width(), to.row(y - area.top));
    }
  });
}

}  // namespace mvd
