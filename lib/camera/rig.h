// Two calibrated cameras, in OpenCV's conventions: x right, y down, pixel centres at whole numbers.
#pragma once

#include <array>
#include <opencv2/core/matx.hpp>
#include <string>
#include <vector>

namespace mvd {

struct ViewSize {
  int width = 0;  ///< Zero if not known.
  int height = 0;
  bool operator==(const ViewSize&) const = default;
};

struct Lens {
  cv::Matx33d matrix;
  std::vector<double> distortion;  ///< In OpenCV's order; empty for none.
  bool fisheye = false;
  bool operator==(const Lens&) const = default;
};

struct Rig {
  std::string file;  ///< For messages.
  ViewSize size;
  ViewSize made_at;  ///< From `rig_for`: the size that the calibration states, if any.
  std::array<Lens, 2> lenses;
  /// A point at X for the first camera is at `rotation` X + `translation` for the second.
  cv::Matx33d rotation = cv::Matx33d::eye();
  cv::Vec3d translation;
  double unit_mm = 0;  ///< Of the translation. Zero if the format does not say.

  /// Where the unit is not stated, a length under 1 is in metres and one from 30 in millimetres.
  /// Zero for a length between, which could as well be centimetres or chessboard squares.
  double baseline_mm() const;
  /// True if rows are aligned already, and a point at infinity has no disparity.
  bool is_rectified() const;
};

/// The same cameras with pictures of another size.
Rig scaled(const Rig& rig, ViewSize size);

/// The one of `rigs` that suits views of `size`, scaled to it. Throws InvalidInput if the aspect
/// differs, or if the calibration states no size and plainly was made at another.
Rig rig_for(const std::vector<Rig>& rigs, ViewSize size);

}  // namespace mvd
