#include "camera/makers.h"

#include <opencv2/core/affine.hpp>

#include "camera/parts.h"

namespace mvd {
namespace {

struct ZedMode {
  const char* name;
  ViewSize size;
};
constexpr std::array kZedModes{ZedMode{"4K", {3840, 2160}},      ZedMode{"QHDPLUS", {3200, 1800}},
                               ZedMode{"2K", {2208, 1242}},      ZedMode{"FHD", {1920, 1080}},
                               ZedMode{"FHD1200", {1920, 1200}}, ZedMode{"HD", {1280, 720}},
                               ZedMode{"SVGA", {960, 600}},      ZedMode{"VGA", {672, 376}}};
constexpr int kMostOakCameras = 16;

double or_zero(const Document& file, const Spellings& names) {
  const Entry* entry = file.find(names);
  return entry != nullptr ? entry->number() : 0;
}

/// Which coefficients there are tells the model.
void set_zed_distortion(Lens& lens, const Document& file, const std::string& section) {
  const auto has = [&](const char* name) { return file.find({section + name}) != nullptr; };
  const auto k = [&](const char* name) { return or_zero(file, {section + name}); };
  lens.fisheye = has("k4") && !has("p1") && !has("p2") && !has("k5");
  lens.distortion = {file.at({section + "k1"}).number(), file.at({section + "k2"}).number()};
  if (lens.fisheye) {
    lens.distortion.insert(lens.distortion.end(), {k("k3"), k("k4")});
    return;
  }
  lens.distortion.insert(lens.distortion.end(), {k("p1"), k("p2"), k("k3")});
  if (has("k4")) lens.distortion.insert(lens.distortion.end(), {k("k4"), k("k5"), k("k6")});
}

Rig read_zed(const Document& file, const ZedMode& mode) {
  Rig rig;
  rig.size = mode.size;
  for (int k = 0; k < 2; ++k) {
    const char* side = k == 0 ? "LEFT" : "RIGHT";
    const std::string section = text(side, "_CAM_", mode.name, ".");
    const auto at = [&](const char* name) { return file.at({section + name}).number(); };
    rig.lenses[k].matrix = checked_camera(file.at({section + "fx"}),
                                          {at("fx"), 0, at("cx"), 0, at("fy"), at("cy"), 0, 0, 1});
    // Where a mode has coefficients too, those for all modes are the fuller model.
    const std::string common = text(side, "_DISTO.");
    const bool has_common = file.find({common + "k1"}) != nullptr &&
                            (or_zero(file, {common + "k1"}) != 0 || !file.find({section + "k1"}));
    set_zed_distortion(rig.lenses[k], file, has_common ? common : section);
  }
  const auto stereo = [&mode](const char* name) {
    return Spellings{text("STEREO.", name, "_", mode.name), text("STEREO.", name)};
  };
  const Entry& convergence = file.at(stereo("CV"));
  rig.rotation = rotation_from_vector(
      convergence,
      {file.at(stereo("RX")).number(), convergence.number(), file.at(stereo("RZ")).number()});
  // Stereolabs' calibration tool writes OpenCV's translation, with the sign of x alone changed.
  const Entry& baseline = file.at({"STEREO.Baseline"});
  set_translation(rig, baseline,
                  {-baseline.number(), or_zero(file, stereo("TY")), or_zero(file, stereo("TZ"))});
  // The oldest files are in metres.
  rig.unit_mm = baseline.number() < 1 ? kMetre : 1;
  return rig;
}

const Entry& of_socket(const Document& file, double socket, std::string_view name) {
  return file.at({text("cameraData.", socket, ".", name)});
}

/// Each camera's pose is given from the next one's, along a chain. Gives it from the last one's.
cv::Affine3d to_end_of_chain(const Document& file, double socket) {
  cv::Affine3d pose;
  for (int step = 0;; ++step) {
    const Entry& next = of_socket(file, socket, "extrinsics.toCameraSocket");
    if (next.number() < 0) return pose;
    if (step == kMostOakCameras) next.refuse("leads round in a circle");
    const auto along = [&](const char* axis) {
      return of_socket(file, socket, text("extrinsics.translation.", axis)).number();
    };
    pose = cv::Affine3d(rotation(of_socket(file, socket, "extrinsics.rotationMatrix")),
                        cv::Vec3d(along("x"), along("y"), along("z"))) *
           pose;
    socket = next.number();
    if (file.find({text("cameraData.", socket, ".extrinsics.toCameraSocket")}) == nullptr)
      return pose;
  }
}

Lens oak_lens(const Document& file, double socket) {
  const Entry& type = of_socket(file, socket, "cameraType");
  if (type.number() != 0 && type.number() != 1) {
    type.refuse("is ", type.value, "; only 0 (perspective) and 1 (fisheye) are read");
  }
  Lens found{camera_matrix(of_socket(file, socket, "intrinsicMatrix")), {}, type.number() == 1};
  const Entry& coefficients = of_socket(file, socket, "distortionCoeff");
  if (!coefficients.is_empty_list()) found.distortion = coefficients.numbers({4, 5, 8, 12, 14});
  // A fisheye's four are padded to the same length as the others.
  if (found.fisheye || found.distortion.empty()) found.distortion.resize(4);
  return found;
}

}  // namespace

bool is_zed(const Document& file) {
  return file.find({"STEREO.Baseline", "LEFT_CAM_2K.fx", "LEFT_CAM_HD.fx"}) != nullptr;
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

Rig read_oak(const Document& file) {
  Rig rig;
  std::array<cv::Affine3d, 2> poses;
  std::array<ViewSize, 2> sizes;
  const std::array sockets{&file.at({"stereoRectificationData.leftCameraSocket"}),
                           &file.at({"stereoRectificationData.rightCameraSocket"})};
  for (int k = 0; k < 2; ++k) {
    const double socket = sockets[k]->number();
    if (socket < 0) sockets[k]->refuse("names no camera; this device has no stereo pair");
    rig.lenses[k] = oak_lens(file, socket);
    const Entry& width = of_socket(file, socket, "width");
    const Entry& height = of_socket(file, socket, "height");
    sizes[k] = {pixels(width, width.number()), pixels(height, height.number())};
    poses[k] = to_end_of_chain(file, socket);
  }
  rig.size = common_size(sizes, {file.name() + ": the left camera", "the right"});
  const cv::Affine3d pose = poses[1].inv() * poses[0];
  rig.rotation = pose.rotation();
  set_translation(rig, *sockets[1], pose.translation());
  rig.unit_mm = 10;
  return rig;
}

}  // namespace mvd
