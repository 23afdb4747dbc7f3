#pragma once

#include "pixels/fusion/fusion.h"

namespace mvd {

/// All that the receiver must know to restore an instant. It holds until the stream replaces it.
struct Recipe {
  /// Throws as `Fusion::create` does.
  Recipe(const StreamFormat& stream_format, Weights given)
      : format(stream_format),
        arrangement(arrange(format)),
        weights(std::move(given)),
        fusion(Fusion::create(fused_format(format), weights)),
        eta(fusion->eta()) {}

  const StreamFormat format;
  const Arrangement arrangement;
  const Weights weights;
  const std::unique_ptr<const Fusion> fusion;
  const std::vector<float> eta;
};

/// Weights that ask for interpolation alone.
inline Weights plain_weights(int noise) {
  Weights weights;
  weights.noise = noise;
  return weights;
}

}  // namespace mvd
