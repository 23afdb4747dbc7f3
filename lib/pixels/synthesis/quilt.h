// A grid of views for a lenticular display. The leftmost is at the bottom left, and the rest follow
// row by row upwards.
#pragma once

#include <optional>

#include "pixels/synthesis/synthesizer.h"

namespace mvd {

class Quilt {
 public:
  struct Shape {
    int columns;
    /// The share of the scene that lies behind the display. Cameras that look straight ahead would
    /// put all of it in front, where such a display blurs most, so the views are shifted.
    double focus;
  };

  /// As `Synthesizer::render`. `positions` fill whole rows, and rise.
  void render(const Geometry& geometry, const ConstPicture& views,
              std::span<const double> positions, int match_width, Shape shape, const Picture& out,
              Workers& workers);

 private:
  Synthesizer synthesizer_;
  PictureBuffer row_;
  std::optional<double> disparity_;  // At the display, in pixels between positions 1 apart.
};

}  // namespace mvd
