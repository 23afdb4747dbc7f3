// Surfaces with the statistics of camera pictures: overlapping leaves of all sizes, and grain.
#pragma once

#include "image/buffer.h"
#include "scene/random.h"

namespace mvd {

struct TextureStyle {
  float luma = 120;
  float hue = 0;          ///< The angle of the main colour in the UV plane, in radians.
  float saturation = 20;  ///< Its distance from grey.
  float contrast = 30;    ///< The standard deviation of the leaves' luma.
  float squash = 1;       ///< Height over width of the pattern, for a surface seen at an angle.
  float relief = 0;       ///< How much darker the lower right is than the upper left, 0 to 1.
};

/// A limited-range picture of even size that repeats from left to right, border included.
PictureBuffer make_texture(int width, int height, const TextureStyle& style, Random& random);

/// The coverage, 0 to 255, of a rounded shape that leaves the edges of the picture clear. The
/// chroma planes hold it at their own size.
PictureBuffer make_outline(int width, int height, Random& random);

}  // namespace mvd
