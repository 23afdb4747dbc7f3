#include "camera/row.h"

#include <algorithm>
#include <opencv2/calib3d.hpp>

#include "image/error.h"

namespace mvd {

Row::Row(std::vector<Rig> pairs) : pairs_(std::move(pairs)) {
  constexpr double kLeastSpacing = 0.01;
  for (int view = 2; view < views(); ++view) {
    if (centre(1)[0] > 0 && position(view) >= position(view - 1) + kLeastSpacing) continue;
    throw InvalidInput(text(first().file, " does not put the camera of view ", view,
                            " to the right of the one before; give cameras from left to right"));
  }
}

bool Row::is_rectified() const {
  return std::all_of(pairs_.begin(), pairs_.end(),
                     [](const Rig& rig) { return rig.is_rectified(); });
}

cv::Matx33d Row::rotation(int view) const {
  return view == 0 ? cv::Matx33d::eye() : pairs_[view - 1].rotation;
}

cv::Vec3d Row::centre(int view) const {
  return view == 0 ? cv::Vec3d() : -(rotation(view).t() * pairs_[view - 1].translation);
}

cv::Vec3d Row::along() const {
  const cv::Vec3d way = cv::normalize(centre(views() - 1));
  return way[0] < 0 ? -way : way;
}

double Row::position(int view) const { return centre(view).dot(along()) / centre(1).dot(along()); }

double Row::crookedness() const {
  double most = 0;
  for (int view = 1; view < views(); ++view)
    most = std::max(most, cv::norm(centre(view).cross(along())));
  return most / cv::norm(centre(1));
}

std::vector<cv::Matx33d> Row::turns() const {
  std::vector<cv::Matx33d> turns(views());
  if (views() == 2) {
    // The turns depend on the pose alone. OpenCV's choice of projection is not used, because it
    // inverts the distortion at the corners, where the models of wide lenses fold over.
    const Rig& rig = first();
    cv::Mat left;
    cv::Mat right;
    cv::stereoRectify(rig.lenses[0].matrix, cv::noArray(), rig.lenses[1].matrix, cv::noArray(),
                      {rig.size.width, rig.size.height}, rig.rotation, rig.translation, turns[0],
                      turns[1], left, right, cv::noArray());
    return turns;
  }
  cv::Vec3d ahead;
  for (int view = 0; view < views(); ++view) ahead += rotation(view).t() * cv::Vec3d(0, 0, 1);
  const cv::Vec3d x = along();
  const cv::Vec3d y = cv::normalize(ahead.cross(x));
  const cv::Vec3d z = x.cross(y);
  const cv::Matx33d common(x[0], x[1], x[2], y[0], y[1], y[2], z[0], z[1], z[2]);
  for (int view = 0; view < views(); ++view) turns[view] = common * rotation(view).t();
  return turns;
}

}  // namespace mvd
