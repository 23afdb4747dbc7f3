#pragma once

#include <string>

#include "pixels/export/depth_image.h"

namespace mvd {

/// Binary PLY, with a point for each known sample: in metres, with x to the right, y down and z
/// forward. `rgb` is the view, with its width in pixels. Throws InvalidInput if the stream does not
/// state enough of its cameras.
std::string write_cloud(const DepthImage& depth, ConstBytes rgb);

}  // namespace mvd
