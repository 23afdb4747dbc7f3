#include "camera/rig.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>

#include "image/error.h"

namespace mvd {
namespace {

// Leaves room for a size that was rounded to a whole or even number after scaling.
constexpr double kAspectTolerance = 0.005;
constexpr double kMostScaling = 0.06;
constexpr double kNegligible = 1e-9;

bool is_undistorted(const Lens& lens) {
  return !lens.fisheye && std::all_of(lens.distortion.begin(), lens.distortion.end(),
                                      [](double k) { return k == 0; });
}

bool same_aspect(ViewSize a, ViewSize b) {
  const double ratio = (1.0 * a.width * b.height) / (1.0 * b.width * a.height);
  return std::abs(ratio - 1) <= kAspectTolerance;
}

void check_centre(const Rig& rig, ViewSize size) {
  // Pictures that were rectified before have often been cropped off centre.
  const double most = rig.is_rectified() ? 0.24 : 0.16;
  const double x = rig.lenses[0].matrix(0, 2);
  const double y = rig.lenses[0].matrix(1, 2);
  const bool is_far =
      std::max(std::abs(x / size.width - 0.5), std::abs(y / size.height - 0.5)) > most;
  // Another size moves both cameras' centres, and the same way along both sides.
  const cv::Matx33d mean = (rig.lenses[0].matrix + rig.lenses[1].matrix) * 0.5;
  const double across = mean(0, 2) / size.width - 0.5;
  const double down = mean(1, 2) / size.height - 0.5;
  const bool is_scaled = !rig.is_rectified() && across * down > 0 &&
                         std::min(std::abs(across), std::abs(down)) > kMostScaling;
  if (!is_far && !is_scaled) return;
  throw InvalidInput(text(rig.file, " states no size, and its optical centre suggests about ",
                          std::round(2 * x), "x", std::round(2 * y), ", but a view is ", size.width,
                          "x", size.height, "; set calibration-size to the size it was made at"));
}

}  // namespace

double Rig::baseline_mm() const {
  const double length = cv::norm(translation);
  if (unit_mm > 0) return length * unit_mm;
  if (length < 1) return length * 1000;
  return length >= 30 ? length : 0;
}

bool Rig::is_rectified() const {
  return is_undistorted(lenses[0]) && is_undistorted(lenses[1]) &&
         cv::norm(lenses[0].matrix - lenses[1].matrix) < kNegligible &&
         cv::norm(rotation - cv::Matx33d::eye()) < kNegligible &&
         std::hypot(translation[1], translation[2]) < kNegligible * std::abs(translation[0]);
}

Rig scaled(const Rig& rig, ViewSize size) {
  const double x = 1.0 * size.width / rig.size.width;
  const double y = 1.0 * size.height / rig.size.height;
  // The picture's edge, half a pixel before the first centre, is what stays in place.
  const cv::Matx33d scale(x, 0, (x - 1) / 2, 0, y, (y - 1) / 2, 0, 0, 1);
  Rig result = rig;
  result.made_at = rig.size;
  result.size = size;
  for (Lens& lens : result.lenses) lens.matrix = scale * lens.matrix;
  return result;
}

Rig rig_for(const std::vector<Rig>& rigs, ViewSize size) {
  const Rig* nearest = nullptr;
  std::string sizes;
  for (const Rig& rig : rigs) {
    if (rig.size.width == 0) {
      check_centre(rig, size);
      Rig sized = rig;
      sized.size = size;
      return sized;
    }
    sizes += text(sizes.empty() ? "" : " or ", rig.size.width, "x", rig.size.height);
    if (same_aspect(rig.size, size) &&
        (nearest == nullptr ||
         std::abs(rig.size.width - size.width) < std::abs(nearest->size.width - size.width))) {
      nearest = &rig;
    }
  }
  if (nearest != nullptr) return scaled(*nearest, size);
  throw InvalidInput(
      text(rigs.at(0).file, " is for views of ", sizes, ", but a view is ", size.width, "x",
           size.height, ", of another aspect; capture at the calibrated size, or calibrate again"));
}

}  // namespace mvd
