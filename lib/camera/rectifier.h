#pragma once

#include <opencv2/core/mat.hpp>

#include "camera/row.h"
#include "image/plane.h"

namespace mvd {

/// Undistorts the views and turns them so that rows align and infinity has no disparity. The result
/// is the widest view, of the same size, in which all cameras fill every pixel.
class Rectifier {
 public:
  /// The cameras have a size. Throws InvalidInput if they have too little in common.
  explicit Rectifier(const Row& row);

  /// Of the rectified views.
  double focal_length_px() const { return focal_length_px_; }

  /// One plane of one view: luma of the rig's size, or chroma of half that.
  void rectify(int view, int plane, ConstBytes from, Bytes to) const;
  /// A depth map of the rig's size, with one or two bytes a sample. No values are mixed.
  void rectify_map(int view, int bytes, ConstBytes from, Bytes to) const;

 private:
  /// Where each output pixel comes from, in OpenCV's fixed-point form.
  struct Map {
    cv::Mat whole;
    cv::Mat fraction;
  };

  double focal_length_px_ = 0;
  std::vector<std::array<Map, 2>> maps_;  // By view, for luma and chroma. Empty for a plain copy.
};

}  // namespace mvd
