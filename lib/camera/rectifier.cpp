#include "camera/rectifier.h"

#include <opencv2/calib3d.hpp>
#include <opencv2/imgproc.hpp>

#include "image/error.h"

namespace mvd {
namespace {

using Turns = std::vector<cv::Matx33d>;

constexpr int kGrid = 33;
// The bounds on the rectified focal length, as multiples of the lenses' own.
constexpr double kWidest = 0.5;
constexpr double kNarrowest = 4;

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

/// Puts the mean of the directions of the pictures' middles in the middle.
cv::Matx33d projection_at(const Row& row, const Turns& turns, double focal_length) {
  const cv::Vec3d middle((row.first().size.width - 1) / 2.0, (row.first().size.height - 1) / 2.0,
                         1);
  cv::Vec3d ray;
  for (int k = 0; k < row.views(); ++k) ray += turns[k] * (row.lens(k).matrix.inv() * middle);
  const cv::Vec3d centre = middle - focal_length / ray[2] * ray;
  return {focal_length, 0, centre[0], 0, focal_length, centre[1], 0, 0, 1};
}

/// Whether a grid over the output lies within all pictures, and nowhere folds back.
bool is_filled(const Row& row, const Turns& turns, const cv::Matx33d& projection) {
  const double right = row.first().size.width - 1;
  const double bottom = row.first().size.height - 1;
  const cv::Matx33d to_grid = cv::Matx33d::diag({(kGrid - 1) / right, (kGrid - 1) / bottom, 1});
  for (int k = 0; k < row.views(); ++k) {
    cv::Mat xs;
    cv::Mat ys;
    fill_map(row.lens(k), turns[k], to_grid * projection, {kGrid, kGrid}, CV_32FC1, xs, ys);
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

cv::Matx33d widest_projection(const Row& row, const Turns& turns) {
  const double own = (row.lens(0).matrix(1, 1) + row.lens(1).matrix(1, 1)) / 2;
  double unfilled = kWidest * own;
  double filled = kNarrowest * own;
  if (!is_filled(row, turns, projection_at(row, turns, filled))) {
    throw InvalidInput(text(row.first().file, " leaves the cameras almost no view in common; ",
                            "check its rotation and distortion, or calibrate again"));
  }
  while (filled - unfilled > 1e-4 * own) {
    const double tried = (filled + unfilled) / 2;
    (is_filled(row, turns, projection_at(row, turns, tried)) ? filled : unfilled) = tried;
  }
  return projection_at(row, turns, filled);
}

cv::Mat wrap(ConstBytes plane, int type = CV_8UC1) {
  return {plane.height, plane.width, type, const_cast<uint8_t*>(plane.data),
          static_cast<size_t>(plane.stride)};
}

}  // namespace

Rectifier::Rectifier(const Row& row)
    : focal_length_px_(row.lens(0).matrix(0, 0)), maps_(row.views()) {
  if (row.is_rectified()) return;
  const Turns turns = row.turns();
  const cv::Matx33d projection = widest_projection(row, turns);
  focal_length_px_ = projection(0, 0);
  for (int plane = 0; plane < 2; ++plane) {
    const cv::Matx33d to_plane =
        plane == 0 ? cv::Matx33d::eye() : cv::Matx33d(0.5, 0, -0.25, 0, 0.5, -0.25, 0, 0, 1);
    const cv::Size size(plane_size(row.first().size.width, plane),
                        plane_size(row.first().size.height, plane));
    for (int view = 0; view < row.views(); ++view) {
      Lens lens = row.lens(view);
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

void Rectifier::rectify_map(int view, int bytes, ConstBytes from, Bytes to) const {
  const Map& map = maps_.at(view)[0];
  const int type = bytes == 1 ? CV_8UC1 : CV_16UC1;
  cv::Mat result = wrap(to, type);
  if (map.whole.empty()) return wrap(from, type).copyTo(result);
  cv::remap(wrap(from, type), result, map.whole, map.fraction, cv::INTER_NEAREST,
            cv::BORDER_REPLICATE);
}

}  // namespace mvd
