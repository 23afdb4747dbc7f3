#pragma once

#include <cmath>
#include <vector>

#include "pixels/sampling/format.h"

namespace mvd {

/// A camera, with the views in whose pixels its focal length is given.
struct MeasuredCamera {
  Camera camera;
  int width = 0;  ///< Zero if not known.
  int height = 0;
  Fraction pixel_aspect{1, 1};
  std::vector<float> positions{};  ///< Of all cameras of its row; empty if not known.

  /// Whether the views of `format` have the shape that these had, as after a scaler.
  bool has_shape_of(const StreamFormat& format) const {
    const auto shape = [](int across, int down, Fraction pixel) {
      return 1.0 * across * pixel.numerator / down / pixel.denominator;
    };
    const double change = shape(format.width, format.height, format.pixel_aspect) /
                          shape(width, height, pixel_aspect);
    return std::abs(change - 1) < 0.01;
  }

  /// A view that lost width may have been scaled or cropped, and only its shape tells which.
  bool is_sure_for(const StreamFormat& format) const {
    return width == 0 || format.width == width || has_shape_of(format);
  }

  /// For the views of `format`. Where the shape has changed, a new height means a scaler.
  Camera camera_for(const StreamFormat& format) const {
    if (width == 0 || (format.height == height && !has_shape_of(format))) return camera;
    const double scale = 1.0 * format.width / width;
    return {static_cast<float>(camera.focal_length_px * scale), camera.baseline_mm};
  }
};

}  // namespace mvd
