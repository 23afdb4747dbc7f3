#include "pixels/export/cloud.h"

#include <bit>

#include "image/error.h"

namespace mvd {
namespace {

void check_metric(const DepthImage& depth) {
  if (depth.format.camera.focal_length_px <= 0) {
    throw InvalidInput(
        "a point cloud needs the camera's focal length, and the stream has none; give the sender "
        "--intrinsics FX,FY,CX,CY");
  }
  if (depth.format.depth.units == DepthUnits::kDisparity && !depth.knows_rig()) {
    throw InvalidInput(
        "a point cloud from disparity needs the cameras' baseline, and the stream has none; give "
        "the sender --baseline");
  }
}

/// The intrinsics are in the view's pixels, and a map may be smaller.
double view_pixel(int sample, int samples, int pixels) {
  return (sample + 0.5) * pixels / samples - 0.5;
}

}  // namespace

std::string write_cloud(const DepthImage& depth, ConstBytes rgb) {
  check_metric(depth);
  const auto [centre_x, centre_y, focal_length_y] = lens_of(depth.format);
  const double focal_length_x = depth.format.camera.focal_length_px;
  std::string points;
  size_t count = 0;
  const uint16_t* value = depth.values.data();
  for (int y = 0; y < depth.height(); ++y) {
    const uint8_t* colours = rgb.row(nearest_sample(y, depth.height(), rgb.height));
    const double down = (view_pixel(y, depth.height(), rgb.height) - centre_y) / focal_length_y;
    for (int x = 0; x < depth.width(); ++x) {
      const double z = depth.distance(*value++) / 1000.0;
      if (z == 0) continue;
      const double across = (view_pixel(x, depth.width(), rgb.width) - centre_x) / focal_length_x;
      for (const double metres : {across * z, down * z, z}) {
        const auto bits = std::bit_cast<uint32_t>(static_cast<float>(metres));
        for (int shift = 0; shift < 32; shift += 8) points += static_cast<char>(bits >> shift);
      }
      const uint8_t* colour = colours + ptrdiff_t{3} * nearest_sample(x, depth.width(), rgb.width);
      points.append(colour, colour + 3);
      ++count;
    }
  }
  return text("ply\nformat binary_little_endian 1.0\ncomment metres, x right, y down\n",
              "element vertex ", count, "\nproperty float x\nproperty float y\nproperty float z\n",
              "property uchar red\nproperty uchar green\nproperty uchar blue\nend_header\n") +
         points;
}

}  // namespace mvd
