#include "camera/formats.h"

#include "camera/characters.h"
#include "camera/makers.h"
#include "camera/parts.h"
#include "camera/ros.h"
#include "camera/syntax.h"

namespace mvd {
namespace {

constexpr size_t kMpegNumbers = 9 + 2 + 12;  // Camera matrix, distortion, pose.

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

Rig read_ros_files(const std::vector<Document>& files) {
  std::vector<Document> cameras;
  for (const Document& file : files) {
    const std::vector<Document> found = ost_cameras(file);
    cameras.insert(cameras.end(), found.begin(), found.end());
    if (found.empty()) cameras.push_back(file);
  }
  if (cameras.size() == 1) {
    throw InvalidInput(text(files[0].name(), " describes one camera; give both files, joined by a ",
                            "comma, or their folder"));
  }
  if (cameras.size() > 2) {
    throw InvalidInput(text(files[0].name(), " and what is with it describe ", cameras.size(),
                            " cameras; name the files of one pair"));
  }
  return read_ros(cameras[0], cameras[1]);
}

std::vector<Rig> read_one(Format format, const Document& file, CameraPair cameras) {
  switch (format) {
    case Format::kKittiRaw:
      return {read_kitti_raw(file, cameras)};
    case Format::kKittiOdometry:
      return {read_kitti_odometry(file, cameras)};
    case Format::kZed:
      return read_zed(file);
    case Format::kOak:
      return {read_oak(file)};
    case Format::kKalibr:
      return {read_kalibr(file, cameras)};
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
  if (is_zed(file)) return Format::kZed;
  if (has({"cameraData"})) return Format::kOak;
  if (has({"cam0.intrinsics", "cam0.camera_model"})) return Format::kKalibr;
  if (!ost_cameras(file).empty()) return Format::kOst;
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
  const bool has_many = format == Format::kKittiRaw || format == Format::kKittiOdometry ||
                        format == Format::kMpeg || format == Format::kKalibr;
  if (!has_many && cameras != CameraPair{0, 1}) {
    throw InvalidInput(text(all.name(), " describes one pair; leave cameras at 0,1"));
  }
  auto rigs = format == Format::kRos || format == Format::kOst
                  ? std::vector{read_ros_files(documents)}
                  : read_one(format, all, cameras);
  for (Rig& rig : rigs) rig.file = all.name();
  return rigs;
}

}  // namespace mvd
