// Two or more calibrated cameras that stand side by side.
#pragma once

#include "camera/rig.h"

namespace mvd {

class Row {
 public:
  /// Each of `pairs` is the first camera with one of the others, from left to right. All are of one
  /// size. Throws InvalidInput if the cameras do not stand in that order.
  explicit Row(std::vector<Rig> pairs);

  int views() const { return static_cast<int>(pairs_.size()) + 1; }
  /// The first two cameras.
  const Rig& first() const { return pairs_[0]; }
  const Lens& lens(int view) const {
    return pairs_[std::max(view - 1, 0)].lenses[view > 0 ? 1 : 0];
  }
  bool is_rectified() const;
  /// Along the row. The first two cameras stand at 0 and 1.
  double position(int view) const;
  /// How far the camera that is farthest off the row's line stands from it, in the same unit.
  double crookedness() const;
  /// For each camera: from its own axes to ones that all share, with x along the row.
  std::vector<cv::Matx33d> turns() const;

 private:
  cv::Matx33d rotation(int view) const;
  /// Both in the first camera's axes.
  cv::Vec3d centre(int view) const;
  cv::Vec3d along() const;

  std::vector<Rig> pairs_;
};

}  // namespace mvd
