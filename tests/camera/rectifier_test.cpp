#include "camera/rectifier.h"

#include <gtest/gtest.h>

#include <opencv2/calib3d.hpp>
#include <opencv2/core/affine.hpp>
#include <opencv2/imgproc.hpp>

#include "camera/calibration.h"

namespace mvd {
namespace {

Rig sample(const std::string& name) {
  return rig_for(load_calibration(MVD_SAMPLES + name), {320, 240});
}

Bytes plane_of(const cv::Mat& picture) {
  return {picture.data, picture.cols, picture.cols, picture.rows};
}

/// Photographs a point of light with one camera, and gives where it is once rectified.
cv::Point2d rectified(const Rig& rig, const Rectifier& rectifier, int view, int plane,
                      const cv::Vec3d& point) {
  const Lens& lens = rig.lenses[std::min(view, 1)];
  const std::vector<cv::Vec3d> seen{view == 0 ? point : rig.rotation * point + rig.translation};
  std::vector<cv::Point2d> pixel;
  if (lens.fisheye) {
    cv::fisheye::projectPoints(seen, pixel, cv::Vec3d(), cv::Vec3d(), lens.matrix, lens.distortion);
  } else {
    cv::projectPoints(seen, cv::Vec3d(), cv::Vec3d(), lens.matrix, lens.distortion, pixel);
  }
  const double step = plane == 0 ? 1 : 2;
  const auto in_luma = [step](double x, double y) {
    return cv::Point2d((x + 0.5) * step - 0.5, (y + 0.5) * step - 0.5);
  };
  cv::Mat_<uint8_t> photo(plane_size(rig.size.height, plane), plane_size(rig.size.width, plane));
  for (int y = 0; y < photo.rows; ++y) {
    for (int x = 0; x < photo.cols; ++x) {
      const cv::Point2d away = in_luma(x, y) - pixel[0];
      photo(y, x) = cv::saturate_cast<uint8_t>(250 * std::exp(-away.dot(away) / 18));
    }
  }
  const cv::Mat output(photo.size(), CV_8UC1);
  rectifier.rectify(view, plane, plane_of(photo), plane_of(output));
  const cv::Moments sums = cv::moments(output);
  return in_luma(sums.m10 / sums.m00, sums.m01 / sums.m00);
}

void expect_rectifies(const Rig& rig) {
  const Rectifier rectifier(Row({rig}));
  const cv::Vec3d along = cv::normalize(rig.rotation.t() * rig.translation);
  for (const cv::Vec3d& point : {cv::Vec3d(60, 0, 1000), {-600, -500, 2000}, {1500, 1000, 4000}}) {
    for (const int plane : {0, 1}) {
      const cv::Point2d left = rectified(rig, rectifier, 0, plane, point);
      const cv::Point2d right = rectified(rig, rectifier, 1, plane, point);
      EXPECT_NEAR(left.y, right.y, 0.1);
      // The rectified cameras look at right angles to the baseline.
      const cv::Vec3d forward = cv::normalize(cv::Vec3d(0, 0, 1) - along[2] * along);
      const double depth_mm = rectifier.focal_length_px() * rig.baseline_mm() / (left.x - right.x);
      EXPECT_NEAR(depth_mm / point.dot(forward), 1, 0.015);
    }
  }
}

TEST(Rectifier, AlignsRowsAndGivesTrueDepth) { expect_rectifies(sample("opencv.yml")); }

TEST(Rectifier, TakesOutTheOffsetBetweenOpticalCentres) {
  expect_rectifies(sample("middlebury.txt"));
}

TEST(Rectifier, UndistortsFisheyeLenses) {
  Rig rig = sample("opencv.yml");
  for (Lens& lens : rig.lenses) lens = {lens.matrix, {-0.03, 0.01, 0, 0}, true};
  expect_rectifies(rig);
}

TEST(Rectifier, KeepsMostOfTheFieldWhereTheLensModelFoldsOver) {
  Rig rig = sample("opencv.yml");
  for (Lens& lens : rig.lenses) lens.distortion = {-0.4, 0, 0, 0};
  expect_rectifies(rig);
  EXPECT_LT(Rectifier(Row({rig})).focal_length_px(), 320);
}

TEST(Rectifier, LeavesRectifiedPicturesAsTheyAre) {
  const Rectifier rectifier(Row({sample("kitti_odometry.txt")}));
  cv::Mat input(240, 320, CV_8UC1);
  cv::randu(input, 0, 256);
  const cv::Mat output(input.size(), CV_8UC1);
  rectifier.rectify(1, 0, plane_of(input), plane_of(output));
  EXPECT_EQ(cv::norm(input, output), 0);
  EXPECT_EQ(rectifier.focal_length_px(), 300.5);
}

TEST(Rectifier, AlignsARowWhoseCamerasAreTurnedAndUnevenlySpaced) {
  const Rig near = sample("opencv.yml");
  Rig far = near;
  far.rotation = cv::Affine3d(cv::Vec3d(-0.02, 0.03, 0.015)).rotation();
  far.translation = 2.5 * (far.rotation * (near.rotation.t() * near.translation));
  const Row row({near, far});
  EXPECT_NEAR(row.position(2), 2.5, 1e-9);
  EXPECT_NEAR(row.crookedness(), 0, 1e-9);
  const Rectifier rectifier(row);
  for (const cv::Vec3d& point : {cv::Vec3d(60, 0, 1000), {-300, -400, 2000}}) {
    const cv::Point2d first = rectified(near, rectifier, 0, 0, point);
    const cv::Point2d second = first - rectified(near, rectifier, 1, 0, point);
    const cv::Point2d third = first - rectified(far, rectifier, 2, 0, point);
    EXPECT_NEAR(second.y, 0, 0.1);
    EXPECT_NEAR(third.y, 0, 0.1);
    EXPECT_NEAR(third.x / second.x, 2.5, 0.03);
  }
  EXPECT_THROW(Row({far, near}), InvalidInput);
  std::vector<Rig> reversed{near, far};
  for (Rig& rig : reversed) rig.translation = -rig.translation;
  EXPECT_THROW(Row{reversed}, InvalidInput);
}

TEST(Rectifier, RefusesCamerasThatLookApart) {
  Rig rig = sample("opencv.yml");
  cv::Rodrigues(cv::Vec3d(0, 1.4, 0), rig.rotation);
  EXPECT_THROW(Rectifier{Row({rig})}, InvalidInput);
}

}  // namespace
}  // namespace mvd
