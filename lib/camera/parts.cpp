#include "camera/parts.h"

#include <cmath>
#include <opencv2/core/affine.hpp>

#include "camera/characters.h"

namespace mvd {
namespace {

constexpr double kMaxPixels = 1e6;

bool is_fisheye(const Document& file) {
  if (const Entry* flag = file.find({"fisheye_model"})) return flag->number() != 0;
  const Entry* model = file.find({"distortion_model"});
  if (model == nullptr) return false;
  const std::string name = folded(model->value);
  if (name == "equidistant" || name == "fisheye") return true;
  if (name.empty() || name == "none" || name == "plumbbob" || name == "rationalpolynomial" ||
      name == "radtan") {
    return false;
  }
  model->refuse("is '", model->value,
                "'; it must be plumb_bob, rational_polynomial or equidistant");
}

}  // namespace

cv::Matx33d checked_camera(const Entry& entry, const cv::Matx33d& matrix) {
  const auto is_focal = [](double pixels) { return pixels >= 1 && pixels <= kMaxPixels; };
  if (!is_focal(matrix(0, 0)) || !is_focal(matrix(1, 1)) || cv::norm(matrix) > 4 * kMaxPixels ||
      cv::norm(matrix.row(2) - cv::Matx13d(0, 0, 1)) > 1e-6) {
    entry.refuse("is no camera matrix; expected [fx 0 cx; 0 fy cy; 0 0 1], in pixels");
  }
  return matrix;
}

cv::Matx33d camera_matrix(const Entry& entry) {
  return checked_camera(entry, cv::Matx33d(entry.matrix(3, 3).data()));
}

cv::Matx33d checked_rotation(const Entry& entry, const cv::Matx33d& matrix) {
  // Written so that an overflow to NaN fails too.
  const bool valid =
      cv::norm(matrix * matrix.t() - cv::Matx33d::eye()) < 0.02 && cv::determinant(matrix) > 0;
  if (!valid) entry.refuse("is no rotation: its rows must be of length 1, and at right angles");
  return matrix;
}

cv::Matx33d rotation_from_vector(const Entry& entry, const cv::Vec3d& vector) {
  return checked_rotation(entry, cv::Affine3d(vector).rotation());
}

cv::Matx33d rotation(const Entry& entry) {
  const auto numbers = entry.numbers({3, 9});
  if (numbers.size() == 3) return rotation_from_vector(entry, cv::Vec3d(numbers.data()));
  return checked_rotation(entry, cv::Matx33d(numbers.data()));
}

cv::Vec3d vector(const Entry& entry) { return cv::Vec3d(entry.numbers({3}).data()); }

void set_translation(Rig& rig, const Entry& entry, const cv::Vec3d& translation) {
  const double length = cv::norm(translation);
  if (!std::isfinite(length) || length < 1e-9 || length > 1e9) {
    entry.refuse("puts the cameras ", length, " apart; calibrate them together, as a stereo pair");
  }
  if (std::abs(translation[0]) <= std::hypot(translation[1], translation[2])) {
    entry.refuse("puts one camera above or behind the other; they must stand side by side");
  }
  rig.translation = translation;
}

int pixels(const Entry& entry, double number) {
  if (number < 1 || number > kMaxPixels || number != std::floor(number)) {
    entry.refuse("holds ", number, ", which is no size in pixels");
  }
  return static_cast<int>(number);
}

ViewSize size_from_pair(const Entry& entry) {
  const auto numbers = entry.numbers({2});
  return {pixels(entry, numbers[0]), pixels(entry, numbers[1])};
}

ViewSize stated_size(const Document& file) {
  const Spellings widths{"image_width", "width", "img_width", "left.width", "camera.width"};
  const Spellings heights{"image_height", "height", "img_height", "left.height", "camera.height"};
  if (file.find(widths) != nullptr || file.find(heights) != nullptr) {
    const Entry& width = file.at(widths);
    const Entry& height = file.at(heights);
    return {pixels(width, width.number()), pixels(height, height.number())};
  }
  const Entry* both = file.find({"image_size", "img_size", "size", "resolution"});
  return both != nullptr ? size_from_pair(*both) : ViewSize{};
}

ViewSize common_size(const std::array<ViewSize, 2>& sizes,
                     const std::array<std::string, 2>& names) {
  if (sizes[0] == sizes[1]) return sizes[0];
  throw InvalidInput(text(names[0], " is for ", sizes[0].width, "x", sizes[0].height, " and ",
                          names[1], " for ", sizes[1].width, "x", sizes[1].height,
                          "; both cameras must be of one size"));
}

Lens lens(const Document& file, const Spellings& matrix, const Spellings& distortion) {
  Lens found{camera_matrix(file.at(matrix)), {}, is_fisheye(file)};
  const Entry& coefficients = file.at(distortion);
  if (coefficients.is_empty_list()) {
    found.distortion.assign(4, 0);
  } else {
    found.distortion = coefficients.numbers(found.fisheye ? std::vector<size_t>{4}
                                                          : std::vector<size_t>{4, 5, 8, 12, 14});
  }
  return found;
}

void set_pose(Rig& rig, const Entry& left_turn, const Entry& right_turn, const Entry& left,
              const Entry& right) {
  const auto offset = [](const Entry& entry) {
    const cv::Matx34d projection(entry.matrix(3, 4).data());
    return checked_camera(entry, projection.get_minor<3, 3>(0, 0)).inv() * projection.col(3);
  };
  const cv::Matx33d back = rotation(right_turn).t();
  rig.rotation = back * rotation(left_turn);
  set_translation(rig, right, cv::Vec3d((back * (offset(right) - offset(left))).val));
}

}  // namespace mvd
