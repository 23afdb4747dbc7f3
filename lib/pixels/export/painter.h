#pragma once

#include <optional>

#include "pixels/export/depth_image.h"

namespace mvd {

/// Depth in colour, by the logarithm of the distance: near is red, far is blue, and holes are
/// black. Its range follows the scene slowly, so that the colours do not flicker.
class DepthPainter {
 public:
  /// `rgb` has its width in pixels, and may be larger than the map.
  void paint(const DepthImage& depth, Bytes rgb);

 private:
  void follow(const DepthImage& depth);

  std::optional<std::pair<float, float>> range_;  // Near and far.
};

}  // namespace mvd
