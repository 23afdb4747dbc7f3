#include "camera/rectifier.h"

#include <opencv2/calib3d.hpp>
#include <opencv2/imgproc.hpp>

#include "image/error.h"

namespace mvd {
namespace {

using Turns = std::array<cv::Matx33d, 2>;

constexpr int kGrid = 33;
// The bounds on the rectified focal length, as multiples of the lenses' own.
constexpr double kWidest = 0.5;
constexpr double kNarrowest = 4;

Turns rectifying_turns(const Rig& rig) {
  // The turns depend on the pose alone. OpenCV's choice of projection is not used, because it
  // inverts the distortion at the corners, where the models of wide lenses fold over.
  Turns turns;
  cv::Mat left;
  cv::Mat right;
  cv::stereoRectify(rig.lenses[0].matrix, cv::noArray(), rig.lenses[1].matrix, cv::noArray(),
                    {rig.size.width, rig.size.height}, rig.rotation, rig.translation, turns[0],
                    turns[1], left, right, cv::noArray());
  return turns;
}

void fill_map(const Lens& lens, const cv::Matx33d& turn, const cv::Matx33d& projection,
              cv::Size size, int type, cv::Mat& first, cv::Mat& second) {
  if (lens.fisheye) {
    cv::fisheye::initUndistortRectifyMap(lens.matrix, lens.distortion, turn, projection, size, type,
                                         first, second);
  } else {
    cv::initUndistortRectifyMap(lens.matrix, lens.distortion, turn, projection, size, type, first,
                                second);
  }
}

/// Puts the mean of the directions of the two pictures' middles in the middle.
cv::Matx33d projection_at(const Rig& rig, const Turns& turns, double focal_length) {
  const cv::Vec3d middle((rig.size.width - 1) / 2.0, (rig.size.height - 1) / 2.0, 1);
  cv::Vec3d ray;
  for (int k = 0; k < 2; ++k) ray += turns[k] * (rig.lenses[k].matrix.inv() * middle);
  const cv::Vec3d centre = middle - focal_length / ray[2] * ray;
  return {focal_length, 0, centre[0], 0, focal_length, centre[1], 0, 0, 1};
}

/// Whether a grid over the output lies within both pictures, and nowhere folds back.
bool is_filled(const Rig& rig, const Turns& turns, const cv::Matx33d& projection) {
  const double right = rig.size.width - 1;
  const double bottom = rig.size.height - 1;
  const cv::Matx33d to_grid = cv::Matx33d::diag({(kGrid - 1) / right, (kGrid - 1) / bottom, 1});
  for (int k = 0; k < 2; ++k) {
    cv::Mat xs;
    cv::Mat ys;
    fill_map(rig.lenses[k], turns[k], to_grid * projection, {kGrid, kGrid}, CV_32FC1, xs, ys);
    for (int row = 0; row < kGrid; ++row) {
      for (int column = 0; column < kGrid; ++column) {
        const float x = xs.at<float>(row, column);
        const float y = ys.at<float>(row, column);
        const bool good = x > (column > 0 ? xs.at<float>(row, column - 1) : -0.5) &&
                          y > (row > 0 ? ys.at<float>(row - 1, column) : -0.5) && x < right + 0.5 &&
                          y < bottom + 0.5;
        if (!good) return false;
      }
    }
  }
  return true;
}

cv::Matx33d widest_projection(const Rig& rig, const Turns& turns) {
  const double own = (rig.lenses[0].matrix(1, 1) + rig.lenses[1].matrix(1, 1)) / 2;
  double unfilled = kWidest * own;
  double filled = kNarrowest * own;
  if (!is_filled(rig, turns, projection_at(rig, turns, filled))) {
    throw InvalidInput(text(rig.file, " leaves the cameras almost no view in common; ",
                            "check its rotation and distortion, or calibrate again"));
  }
  while (filled - unfilled > 1e-4 * own) {
    const double tried = (filled + unfilled) / 2;
    (is_filled(rig, turns, projection_at(rig, turns, tried)) ? filled : unfilled) = tried;
  }
  return projection_at(rig, turns, filled);
}

cv::Mat wrap(ConstBytes plane) {
  return {plane.height, plane.width, CV_8UC1, const_cast<uint8_t*>(plane.data),
          static_cast<size_t>(plane.stride)};
}

}  // namespace

Rectifier::Rectifier(const Rig& rig) : focal_length_px_(rig.lenses[0].matrix(0, 0)) {
  if (rig.is_rectified()) return;
  const Turns turns = rectifying_turns(rig);
  const cv::Matx33d projection = widest_projection(rig, turns);
  focal_length_px_ = projection(0, 0);
  for (int plane = 0; plane < 2; ++plane) {
    const cv::Matx33d to_plane =
        plane == 0 ? cv::Matx33d::eye() : cv::Matx33d(0.5, 0, -0.25, 0, 0.5, -0.25, 0, 0, 1);
    const cv::Size size(plane_size(rig.size.width, plane), plane_size(rig.size.height, plane));
    for (int view = 0; view < 2; ++view) {
      Lens lens = rig.lenses[view];
      lens.matrix = to_plane * lens.matrix;
      Map& map = maps_[view][plane];
      fill_map(lens, turns[view], to_plane * projection, size, CV_16SC2, map.whole, map.fraction);
    }
  }
}

void Rectifier::rectify(int view, int plane, ConstBytes from, Bytes to) const {
  const Map& map = maps_.at(view)[plane == 0 ? 0 : 1];
  if (map.whole.empty()) {
    copy(from, to);
    return;
  }
  // The chroma of a view of odd width can be a column short.
  const cv::Rect part(0, 0, to.width, to.height);
  cv::remap(wrap(from), wrap(to), map.whole(part), map.fraction(part), cv::INTER_LINEAR,
            cv::BORDER_REPLICATE);
}

}  // namespace mvd
