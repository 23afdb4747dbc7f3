#include "camera/formats.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core/affine.hpp>

#include "camera/characters.h"
#include "camera/syntax.h"

namespace mvd {
namespace {

constexpr double kMetre = 1000;
constexpr double kMaxPixels = 1e6;
constexpr size_t kMpegNumbers = 9 + 2 + 12;  // Camera matrix, distortion, pose.

// Entries as the parts of a rig.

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

/// `entry` is the one to blame for a translation that cannot be a stereo rig's.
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

bool is_fisheye(const Document& file) {
  if (const Entry* flag = file.find({"fisheye_model"})) return flag->number() != 0;
  const Entry* model = file.find({"distortion_model"});
  if (model == nullptr) return false;
  const std::string name = folded(model->value);
  if (name == "equidistant" || name == "fisheye") return true;
  if (name == "plumbbob" || name == "rationalpolynomial" || name == "radtan") return false;
  model->refuse("is '", model->value,
                "'; it must be plumb_bob, rational_polynomial or equidistant");
}

Lens lens(const Document& file, const Spellings& matrix, const Spellings& distortion) {
  const bool fisheye = is_fisheye(file);
  const auto counts = fisheye ? std::vector<size_t>{4} : std::vector<size_t>{4, 5, 8, 12, 14};
  return {camera_matrix(file.at(matrix)), file.at(distortion).numbers(counts), fisheye};
}

/// For formats that give each camera's rectifying rotation and projection, in place of the pose.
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

// The formats.

/// Each of `names` with the camera's mark before or after it.
Spellings of_camera(const Document& file, int camera, const Spellings& names) {
  const bool from_zero = file.find({"M0", "K0", "cameraMatrix0", "camera_matrix_0"}) != nullptr;
  const Spellings marks{text(from_zero ? camera : camera + 1), camera == 0 ? "left" : "right",
                        camera == 0 ? "l" : "r"};
  Spellings all;
  for (const std::string& name : names) {
    for (const std::string& mark : marks) all.insert(all.end(), {name + mark, mark + name});
  }
  return all;
}

Spellings opencv_matrix(const Document& file, int camera) {
  return of_camera(file, camera,
                   {"M", "K", "cameraMatrix", "CM", "mtx", "intrinsic", "intrinsics", "camMat",
                    "intrinsic_matrix"});
}

Spellings opencv_distortion(const Document& file, int camera) {
  return of_camera(file, camera,
                   {"D", "distCoeffs", "distCoeff", "dist", "distortion", "distortion_coeffs",
                    "distortion_coefficients"});
}

Spellings opencv_rotation() { return {"R", "rot", "rotation", "rotation_matrix", "om"}; }
Spellings opencv_translation() {
  return {"T", "trans", "translation", "translation_vector", "translation_matrix"};
}

Rig read_opencv(const Document& file) {
  Rig rig;
  for (int k = 0; k < 2; ++k) {
    rig.lenses[k] = lens(file, opencv_matrix(file, k), opencv_distortion(file, k));
  }
  rig.size = stated_size(file);
  const auto own = [&file](int camera, const char* name) {
    return of_camera(file, camera, {name});
  };
  if (file.find(opencv_rotation()) == nullptr && file.find(opencv_translation()) == nullptr &&
      file.find(own(1, "P")) != nullptr) {
    set_pose(rig, file.at(own(0, "R")), file.at(own(1, "R")), file.at(own(0, "P")),
             file.at(own(1, "P")));
    return rig;
  }
  rig.rotation = rotation(file.at(opencv_rotation()));
  const Entry& translation = file.at(opencv_translation());
  set_translation(rig, translation, vector(translation));
  return rig;
}

Rig read_ros(const Document& first, const Document& second) {
  const Spellings projection{"projection_matrix", "P"};
  const Spellings turn{"rectification_matrix", "R"};
  // Only the right camera's projection has an offset, so the order of the files does not matter.
  const auto offset = [&](const Document& file) { return file.at(projection).matrix(3, 4)[3]; };
  const bool swapped = offset(first) != 0 && offset(second) == 0;
  const Document& left = swapped ? second : first;
  const Document& right = swapped ? first : second;
  Rig rig;
  rig.size = stated_size(left);
  if (const ViewSize other = stated_size(right); other != rig.size) {
    throw InvalidInput(text(left.name(), " is for ", rig.size.width, "x", rig.size.height, " and ",
                            right.name(), " for ", other.width, "x", other.height,
                            "; image_width and image_height must agree"));
  }
  for (int k = 0; k < 2; ++k) {
    rig.lenses[k] =
        lens(k == 0 ? left : right, {"camera_matrix", "K"}, {"distortion_coefficients", "D"});
  }
  set_pose(rig, left.at(turn), right.at(turn), left.at(projection), right.at(projection));
  rig.unit_mm = kMetre;
  return rig;
}

Rig read_kitti_raw(const Document& file, CameraPair cameras) {
  const auto key = [&](const char* name, int k) { return Spellings{text(name, "_0", cameras[k])}; };
  Rig rig;
  rig.size = size_from_pair(file.at(key("S", 0)));
  for (int k = 0; k < 2; ++k) rig.lenses[k] = lens(file, key("K", k), key("D", k));
  // Both poses are given from camera 0.
  rig.rotation = rotation(file.at(key("R", 1))) * rotation(file.at(key("R", 0))).t();
  const Entry& second = file.at(key("T", 1));
  set_translation(rig, second, vector(second) - rig.rotation * vector(file.at(key("T", 0))));
  rig.unit_mm = kMetre;
  return rig;
}

Rig read_kitti_odometry(const Document& file, CameraPair cameras) {
  Rig rig;
  double offset = 0;
  for (int k = 0; k < 2; ++k) {
    const Entry& entry = file.at({text("P", cameras[k]), text(kUnnamedRow, cameras[k] + 1)});
    const cv::Matx34d projection(entry.matrix(3, 4).data());
    rig.lenses[k].matrix = checked_camera(entry, projection.get_minor<3, 3>(0, 0));
    // The pictures are rectified; the colour cameras' few millimetres off the line are left out.
    offset = projection(0, 3) / projection(0, 0) - offset;
    if (k == 1) set_translation(rig, entry, {offset, 0, 0});
  }
  rig.unit_mm = kMetre;
  return rig;
}

struct ZedMode {
  const char* name;
  ViewSize size;
};
constexpr std::array kZedModes{ZedMode{"2K", {2208, 1242}},      ZedMode{"FHD", {1920, 1080}},
                               ZedMode{"FHD1200", {1920, 1200}}, ZedMode{"HD", {1280, 720}},
                               ZedMode{"SVGA", {960, 600}},      ZedMode{"VGA", {672, 376}}};

bool has_prefix(const Document& file, const std::string& prefix) {
  return std::any_of(file.keys().begin(), file.keys().end(),
                     [start = folded(prefix)](const auto& key) { return key.starts_with(start); });
}

Rig read_zed(const Document& file, const ZedMode& mode) {
  const auto or_zero = [&file](const Spellings& names) {
    const Entry* entry = file.find(names);
    return entry != nullptr ? entry->number() : 0;
  };
  Rig rig;
  rig.size = mode.size;
  for (int k = 0; k < 2; ++k) {
    const std::string section = text(k == 0 ? "LEFT" : "RIGHT", "_CAM_", mode.name, ".");
    const auto at = [&](const char* name) { return file.at({section + name}).number(); };
    rig.lenses[k].matrix = checked_camera(file.at({section + "fx"}),
                                          {at("fx"), 0, at("cx"), 0, at("fy"), at("cy"), 0, 0, 1});
    rig.lenses[k].distortion = {at("k1"), at("k2"), or_zero({section + "p1"}),
                                or_zero({section + "p2"}), or_zero({section + "k3"})};
  }
  const auto stereo = [&mode](const char* name) {
    return Spellings{text("STEREO.", name, "_", mode.name), text("STEREO.", name)};
  };
  const Entry& convergence = file.at(stereo("CV"));
  rig.rotation = rotation_from_vector(
      convergence,
      {file.at(stereo("RX")).number(), convergence.number(), file.at(stereo("RZ")).number()});
  // The file gives where the right camera stands, which is the translation's opposite.
  const Entry& baseline = file.at({"STEREO.Baseline"});
  const cv::Vec3d place(baseline.number(), or_zero(stereo("TY")), or_zero(stereo("TZ")));
  set_translation(rig, baseline, -place);
  // The oldest files are in metres.
  rig.unit_mm = baseline.number() < 1 ? kMetre : 1;
  return rig;
}

std::vector<Rig> read_zed(const Document& file) {
  std::vector<Rig> rigs;
  for (const ZedMode& mode : kZedModes) {
    const std::string section = text("LEFT_CAM_", mode.name, ".");
    if (file.find({section + "fx", section + "fy"}) != nullptr)
      rigs.push_back(read_zed(file, mode));
  }
  if (rigs.empty()) file.at({"LEFT_CAM_HD.fx"});
  return rigs;
}

Rig read_middlebury(const Document& file) {
  Rig rig;
  for (int k = 0; k < 2; ++k) rig.lenses[k].matrix = camera_matrix(file.at({text("cam", k)}));
  const Entry& baseline = file.at({"baseline"});
  set_translation(rig, baseline, {-baseline.number(), 0, 0});
  rig.size = stated_size(file);
  rig.unit_mm = 1;
  return rig;
}

/// Cameras have names of any kind, each above its rows of numbers.
std::vector<const Entry*> mpeg_cameras(const Document& file) {
  std::vector<const Entry*> cameras;
  for (const std::string& key : file.keys()) {
    const Entry& entry = file.at({key});
    if (split(entry.value, "\n").size() >= 6) cameras.push_back(&entry);
  }
  return cameras;
}

Rig read_mpeg(const Document& file, CameraPair cameras) {
  const auto all = mpeg_cameras(file);
  Rig rig;
  std::array<cv::Matx33d, 2> turns;
  std::array<cv::Vec3d, 2> places;
  for (int k = 0; k < 2; ++k) {
    if (cameras[k] >= std::ssize(all)) {
      throw InvalidInput(text(file.name(), ": camera ", cameras[k], " is missing; the file has ",
                              all.size(), ", counted from 0"));
    }
    const Entry& entry = *all[cameras[k]];
    // Some files complete the pose with a row of 0 0 0 1.
    const auto numbers = entry.numbers({kMpegNumbers, kMpegNumbers + 4});
    rig.lenses[k].matrix = checked_camera(entry, cv::Matx33d(numbers.data()));
    rig.lenses[k].distortion = {numbers[9], numbers[10], 0, 0};
    const cv::Matx34d pose(&numbers[11]);
    turns[k] = checked_rotation(entry, pose.get_minor<3, 3>(0, 0));
    places[k] = cv::Vec3d(pose.col(3).val);
  }
  rig.rotation = turns[1] * turns[0].t();
  // Sequences differ in which way their axes point, so the first camera is taken to be the left.
  const cv::Vec3d translation = turns[1] * (places[0] - places[1]);
  set_translation(rig, *all[cameras[1]], translation[0] > 0 ? -translation : translation);
  return rig;
}

std::vector<Rig> read_one(Format format, const Document& file, CameraPair cameras) {
  switch (format) {
    case Format::kKittiRaw:
      return {read_kitti_raw(file, cameras)};
    case Format::kKittiOdometry:
      return {read_kitti_odometry(file, cameras)};
    case Format::kZed:
      return read_zed(file);
    case Format::kMiddlebury:
      return {read_middlebury(file)};
    case Format::kMpeg:
      return {read_mpeg(file, cameras)};
    default:
      return {read_opencv(file)};
  }
}

}  // namespace

Format format_of(const Document& file) {
  const auto has = [&file](const Spellings& names) { return file.find(names) != nullptr; };
  if (has({"K_00", "K_01", "K_02", "S_00"})) return Format::kKittiRaw;
  if (has_prefix(file, "LEFT_CAM_2K") || has_prefix(file, "LEFT_CAM_HD") ||
      has({"STEREO.Baseline"})) {
    return Format::kZed;
  }
  if (has(opencv_matrix(file, 0)) || has(opencv_matrix(file, 1))) return Format::kOpenCv;
  if (has({"camera_matrix", "projection_matrix", "K", "P"})) return Format::kRos;
  if (has({"cam0", "cam1", "doffs"})) return Format::kMiddlebury;
  if (has({"P0", "P3", text(kUnnamedRow, 1)})) return Format::kKittiOdometry;
  if (has(opencv_rotation()) || has(opencv_translation()) || has({"R1"})) return Format::kOpenCv;
  return mpeg_cameras(file).empty() ? Format::kUnknown : Format::kMpeg;
}

std::vector<Rig> read_rigs(const std::vector<Document>& documents, CameraPair cameras) {
  const Format format = format_of(documents.at(0));
  Document all = documents[0];
  for (size_t k = 1; k < documents.size(); ++k) all.merge(documents[k]);
  const bool has_many =
      format == Format::kKittiRaw || format == Format::kKittiOdometry || format == Format::kMpeg;
  if (!has_many && cameras != CameraPair{0, 1}) {
    throw InvalidInput(text(all.name(), " describes one pair; leave cameras at 0,1"));
  }
  auto rigs = format == Format::kRos ? std::vector{read_ros(documents[0], documents.at(1))}
                                     : read_one(format, all, cameras);
  for (Rig& rig : rigs) rig.file = all.name();
  return rigs;
}

}  // namespace mvd
