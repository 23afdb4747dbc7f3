#include "camera/ros.h"

#include <filesystem>
#include <opencv2/core/affine.hpp>

#include "camera/characters.h"
#include "camera/parts.h"

namespace mvd {
namespace {

constexpr size_t kMostOstCameras = 8;

/// -1 for left, 1 for right, and 0 if `name` does not say.
int side_named(const std::string& name) {
  const std::string word = folded(name);
  return static_cast<int>(word.find("right") != std::string::npos) -
         static_cast<int>(word.find("left") != std::string::npos);
}

/// Whether `first` is the right camera's. ROS gives the right camera a negative offset, and OAK's
/// driver gives the left one an offset of either sign, so names count for more than offsets.
bool is_right_first(const Document& first, const Document& second, double offsets_apart) {
  const auto own_name = [](const Document& file) {
    const Entry* name = file.find({"camera_name", "header.frame_id", "frame_id"});
    return name != nullptr ? side_named(name->value) : 0;
  };
  const auto file_name = [](const Document& file) {
    return side_named(std::filesystem::path(file.name()).filename());
  };
  int order = own_name(first) - own_name(second);
  if (order == 0) order = file_name(first) - file_name(second);
  return order != 0 ? order > 0 : offsets_apart < 0;
}

Lens kalibr_lens(const Document& file, const std::string& camera) {
  if (const Entry* model = file.find({camera + "camera_model"});
      model != nullptr && folded(model->value) != "pinhole") {
    model->refuse("is '", model->value, "'; of Kalibr's camera models, only pinhole is read");
  }
  const Entry& model = file.at({camera + "distortion_model"});
  const std::string name = folded(model.value);
  Lens found;
  found.fisheye = name == "equidistant" || name == "equi";
  if (!found.fisheye && name != "radtan" && name != "none") {
    model.refuse("is '", model.value, "'; it must be radtan, equidistant or none");
  }
  const Entry& intrinsics = file.at({camera + "intrinsics"});
  const auto n = intrinsics.numbers({4});
  found.matrix = checked_camera(intrinsics, {n[0], 0, n[2], 0, n[1], n[3], 0, 0, 1});
  found.distortion.assign(4, 0);
  if (name == "none") return found;
  const Entry& coefficients = file.at({camera + "distortion_coeffs"});
  if (!coefficients.is_empty_list()) found.distortion = coefficients.numbers({4});
  return found;
}

cv::Affine3d transform(const Entry& entry) {
  const cv::Matx44d matrix(entry.matrix(4, 4).data());
  return {checked_rotation(entry, matrix.get_minor<3, 3>(0, 0)),
          cv::Vec3d(matrix(0, 3), matrix(1, 3), matrix(2, 3))};
}

}  // namespace

std::vector<Document> ost_cameras(const Document& file) {
  constexpr std::string_view kMatrix = "cameramatrix";
  std::vector<Document> cameras;
  for (const std::string& key : file.keys()) {
    if (!key.ends_with(kMatrix) || cameras.size() == kMostOstCameras) continue;
    const std::string section = key.substr(0, key.size() - kMatrix.size());
    if (section.empty() || file.find({section + "projection"}) == nullptr) continue;
    Document& camera = cameras.emplace_back(file.name());
    camera.add("camera_name", section);
    for (const auto& [from, to] : {std::pair{key, "K"},
                                   {section + "distortion", "D"},
                                   {section + "rectification", "R"},
                                   {section + "projection", "P"},
                                   {"image.width", "width"},
                                   {"image.height", "height"}}) {
      if (const Entry* entry = file.find({from})) camera.adopt(to, *entry);
    }
    // The file names no model, but the calibrator writes five numbers or more for all others.
    const Entry* distortion = camera.find({"D"});
    if (distortion != nullptr && number_words(distortion->value, true).size() == 4) {
      camera.add("distortion_model", "equidistant");
    }
  }
  return cameras;
}

Rig read_ros(const Document& first, const Document& second) {
  const Spellings projection{"projection_matrix", "P"};
  const Spellings turn{"rectification_matrix", "R"};
  const auto offset = [&](const Document& file) { return file.at(projection).matrix(3, 4)[3]; };
  const bool swapped = is_right_first(first, second, offset(first) - offset(second));
  const Document& left = swapped ? second : first;
  const Document& right = swapped ? first : second;
  Rig rig;
  rig.size = common_size({stated_size(left), stated_size(right)}, {left.name(), right.name()});
  for (int k = 0; k < 2; ++k) {
    rig.lenses[k] =
        lens(k == 0 ? left : right, {"camera_matrix", "K"}, {"distortion_coefficients", "D"});
  }
  set_pose(rig, left.at(turn), right.at(turn), left.at(projection), right.at(projection));
  // OAK's driver puts in the left file what ROS puts in the right.
  if (offset(left) < 0 && offset(right) == 0) rig.translation = -rig.translation;
  rig.unit_mm = kMetre;
  return rig;
}

Rig read_kalibr(const Document& file, CameraPair cameras) {
  const auto key = [](int camera, const char* name) { return text("cam", camera, ".", name); };
  Rig rig;
  for (int k = 0; k < 2; ++k) rig.lenses[k] = kalibr_lens(file, key(cameras[k], ""));
  const std::array sizes{&file.at({key(cameras[0], "resolution")}),
                         &file.at({key(cameras[1], "resolution")})};
  rig.size = common_size({size_from_pair(*sizes[0]), size_from_pair(*sizes[1])},
                         {file.name() + ": " + sizes[0]->key, sizes[1]->key});
  const auto [lower, higher] = std::minmax(cameras[0], cameras[1]);
  const Entry& blamed =
      file.at({key(higher, "T_cn_cnm1"), key(higher, "T_cam_imu"), key(higher, "T_imu_cam")});
  cv::Affine3d pose;
  if (folded(blamed.key).ends_with("cnm1")) {
    for (int k = lower + 1; k <= higher; ++k)
      pose = transform(file.at({key(k, "T_cn_cnm1")})) * pose;
  } else if (folded(blamed.key).ends_with("imu")) {
    pose = transform(blamed) * transform(file.at({key(lower, "T_cam_imu")})).inv();
  } else {
    pose = transform(blamed).inv() * transform(file.at({key(lower, "T_imu_cam")}));
  }
  if (cameras[0] > cameras[1]) pose = pose.inv();
  rig.rotation = pose.rotation();
  set_translation(rig, blamed, pose.translation());
  rig.unit_mm = kMetre;
  return rig;
}

}  // namespace mvd
