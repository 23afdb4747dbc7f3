// The samples describe one rig, as far as each format can.
#include "camera/calibration.h"

#include <gmock/gmock.h>

#include <filesystem>
#include <fstream>
#include <functional>
#include <opencv2/core.hpp>

#include "camera/files.h"
#include "camera/syntax.h"

namespace mvd {
namespace {

namespace fs = std::filesystem;
using testing::AllOf;
using testing::HasSubstr;
using testing::ThrowsMessage;

std::string path_of(const std::string& name) { return MVD_SAMPLES + name; }

std::string content_of(const std::string& name) {
  return text(std::ifstream(path_of(name)).rdbuf());
}

std::string replaced(std::string whole, const std::string& from, const std::string& to) {
  for (size_t at = 0; (at = whole.find(from, at)) != std::string::npos; at += to.size()) {
    whole.replace(at, from.size(), to);
  }
  return whole;
}

using Change = std::function<std::string(const std::string&)>;

Rig changed(const std::vector<std::string>& names, const Change& change) {
  std::vector<Document> files;
  files.reserve(names.size());
  for (const auto& name : names) files.push_back(parse_document(name, change(content_of(name))));
  return read_calibration(files, {0, 1}).at(0);
}

Rig edited(const std::string& name, const std::string& from, const std::string& to) {
  return changed({name}, [&](const auto& content) { return replaced(content, from, to); });
}

Rig loaded(const std::string& name, CameraPair cameras = {0, 1}) {
  return load_calibration(path_of(name), cameras).at(0);
}

void expect_same_pose(const Rig& rig, const Rig& expected) {
  EXPECT_LT(cv::norm(rig.rotation - expected.rotation), 1e-6);
  EXPECT_LT(cv::norm(cv::normalize(rig.translation) - cv::normalize(expected.translation)), 1e-6);
  EXPECT_NEAR(rig.baseline_mm(), expected.baseline_mm(), 1e-3);
}

template <class... Parts>
auto refuses_with(const Parts&... parts) {
  return ThrowsMessage<InvalidInput>(AllOf(HasSubstr(parts)...));
}

class Folder {
 public:
  Folder() {
    std::string pattern = fs::temp_directory_path() / "mvd-XXXXXX";
    path_ = mkdtemp(pattern.data());
  }
  ~Folder() {
    std::error_code ignored;
    fs::remove_all(path_, ignored);
  }
  std::string write(const std::string& name, const std::string& content) const {
    std::ofstream(path_ / name) << content;
    return path_ / name;
  }
  std::string path() const { return path_; }

 private:
  fs::path path_;
};

TEST(Calibration, ReadsOpenCvYaml) {
  const Rig rig = loaded("opencv.yml");
  EXPECT_EQ(rig.size, (ViewSize{320, 240}));
  EXPECT_EQ(rig.lenses[1].matrix, cv::Matx33d(303.5, 0, 157.75, 0, 304.5, 123.5, 0, 0, 1));
  EXPECT_THAT(rig.lenses[0].distortion, testing::ElementsAre(-0.21, 0.06, 0.001, -0.002, 0));
  EXPECT_NEAR(rig.rotation(0, 2), -0.02, 1e-3);
  EXPECT_EQ(rig.translation, cv::Vec3d(-120, 1.5, -2.5));
  EXPECT_NEAR(rig.baseline_mm(), 120.035, 1e-3);
}

TEST(Calibration, EveryFullFormatGivesTheSameRig) {
  const Rig expected = loaded("opencv.yml");
  for (const std::string& name : std::vector<std::string>{
           "opencv_xml", "ros", "kitti_raw.txt", "ost.txt", "oak.json",
           "ros/right.yaml," + path_of("ros/left.yaml"),
           "opencv_xml/intrinsics.xml, " + path_of("opencv_xml/extrinsics.xml")}) {
    SCOPED_TRACE(name);
    EXPECT_EQ(loaded(name).lenses, expected.lenses);
    expect_same_pose(loaded(name), expected);
  }
}

TEST(Calibration, ZedUsesTheModeOfTheViewsSize) {
  const auto rigs = load_calibration(path_of("zed.conf"));
  EXPECT_EQ(rig_for(rigs, {1280, 720}).lenses[0].matrix(0, 0), 1202);
  EXPECT_EQ(rig_for(rigs, {672, 376}).lenses[1].matrix(0, 0), 607);
  EXPECT_EQ(rig_for(rigs, {640, 360}).lenses[0].matrix(0, 0), 601);
  expect_same_pose(rigs[0], loaded("opencv.yml"));
}

TEST(Calibration, ZedsCoefficientsTellItsModel) {
  const auto lens = [](const std::string& from, const std::string& to) {
    return edited("zed.conf", from, to).lenses[0];
  };
  const Lens fisheye = lens("p1=0.001\np2=-0.002", "k3=0.03\nk4=0.04");
  EXPECT_TRUE(fisheye.fisheye);
  EXPECT_THAT(fisheye.distortion, testing::ElementsAre(-0.21, 0.06, 0.03, 0.04));
  const Lens common =
      lens("[STEREO]", "[LEFT_DISTO]\nk1=1\nk2=2\nk3=3\nk4=4\nk5=5\nk6=6\np1=7\np2=8\n[STEREO]");
  EXPECT_FALSE(common.fisheye);
  EXPECT_THAT(common.distortion, testing::ElementsAre(1, 2, 7, 8, 3, 4, 5, 6));
  EXPECT_EQ(lens("[STEREO]", "[LEFT_DISTO]\nk1=0\nk2=0\n[STEREO]"), loaded("zed.conf").lenses[0]);
}

TEST(Calibration, ReadsKalibr) {
  const Rig rig = loaded("kalibr.yaml");
  const Rig expected = loaded("opencv.yml");
  expect_same_pose(rig, expected);
  EXPECT_EQ(rig.size, expected.size);
  EXPECT_EQ(rig.lenses[1].matrix, expected.lenses[1].matrix);
  EXPECT_THAT(rig.lenses[0].distortion, testing::ElementsAre(-0.21, 0.06, 0.001, -0.002));
  EXPECT_TRUE(edited("kalibr.yaml", "radtan", "equidistant").lenses[1].fisheye);
  EXPECT_LT(cv::norm(loaded("kalibr.yaml", {1, 0}).rotation - rig.rotation.t()), 1e-6);
}

/// As `ros2 topic echo` prints it, with no distortion.
Document echoed(const std::string& file, const std::string& frame, double offset) {
  std::string yaml = text("header:\n  frame_id: ", frame, "\nheight: 240\nwidth: 320\n",
                          "distortion_model: ''\nd: []\n");
  const double centre = frame.find("left") == std::string::npos && file != "left" ? 170 : 150;
  const std::map<std::string, std::vector<double>> lists{
      {"k", {300, 0, centre, 0, 300, 120, 0, 0, 1}},
      {"r", {1, 0, 0, 0, 1, 0, 0, 0, 1}},
      {"p", {300, 0, 160, offset, 0, 300, 120, 0, 0, 0, 1, 0}}};
  for (const auto& [key, numbers] : lists) {
    yaml += key + ":\n";
    for (const double number : numbers) yaml += text("- ", number, "\n");
  }
  return parse_document(file, yaml + "---\n");
}

TEST(Calibration, TheLeftCameraIsFoundWhicheverFileHoldsTheOffset) {
  const std::vector<std::vector<Document>> pairs{
      {echoed("a", "left_optical", 0), echoed("b", "right_optical", -30)},
      {echoed("a", "oak_left_camera", -30), echoed("b", "oak_right_camera", 0)},
      {echoed("a", "oak_left_camera", 30), echoed("b", "oak_right_camera", 0)},
      {echoed("left", "camera", -30), echoed("right", "camera", 0)}};
  for (const auto& files : pairs) {
    for (const int first : {0, 1}) {
      const Rig rig = read_calibration({files[first], files[1 - first]}, {0, 1}).at(0);
      EXPECT_EQ(rig.lenses[0].matrix(0, 2), 150);
      EXPECT_LT(cv::norm(rig.translation - cv::Vec3d(-0.1, 0, 0)), 1e-9);
      EXPECT_THAT(rig.lenses[0].distortion, testing::Each(0));
    }
  }
}

TEST(Calibration, DistortionThatIsNotUnderstoodIsNotTakenForNone) {
  const auto with = [](const std::string& distortion) {
    return edited("kalibr.yaml", "[-0.21, 0.06, 0.001, -0.002]", distortion);
  };
  EXPECT_THAT(with("[]").lenses[0].distortion, testing::Each(0));
  EXPECT_THAT([&] { with("{k1: 0.1}"); }, refuses_with("distortion_coeffs has 0 numbers"));
  EXPECT_THAT([&] { with("*other"); }, refuses_with("*other"));
}

TEST(Calibration, FormatsOfRectifiedPicturesGiveTheBaseline) {
  EXPECT_NEAR(loaded("kitti_odometry.txt").baseline_mm(), 120, 1e-6);
  EXPECT_NEAR(loaded("kitti_odometry.txt", {2, 3}).baseline_mm(), 250, 1e-6);
  EXPECT_NEAR(loaded("mpeg.txt", {0, 2}).baseline_mm(), 120, 1e-6);
  EXPECT_EQ(loaded("middlebury.txt").baseline_mm(), 120.125);
  EXPECT_TRUE(loaded("mpeg.txt").is_rectified());
  EXPECT_FALSE(loaded("middlebury.txt").is_rectified()) << "its optical centres differ";
  const Rig unlabelled = changed({"kitti_odometry.txt"}, [](const std::string& content) {
    return replaced(replaced(content, "P0:", ""), "P1:", "");
  });
  expect_same_pose(unlabelled, loaded("kitti_odometry.txt"));
}

TEST(Calibration, ALengthOfUnclearUnitGivesNoBaseline) {
  EXPECT_EQ(edited("opencv.yml", "-120.", "-12.").baseline_mm(), 0);
}

TEST(Calibration, ReadsJsonWithNestedCamerasAndARotationVector) {
  const auto json = R"({"size": [320,240], "rotation": [0.012, -0.02, 0.015], "T": [-120,1.5,-2.5],
      "left": {"K": [[300.5,0,161.25],[0,301.5,118.5],[0,0,1]], "D": [-0.21,0.06,0.001,-0.002,0]},
      "right":{"K": [[303.5,0,157.75],[0,304.5,123.5],[0,0,1]], "D": [-0.19,0.05,-0.001,0.001,0]}})";
  const Rig rig = read_calibration({parse_document("rig.json", json)}, {0, 1}).at(0);
  EXPECT_EQ(rig.size, (ViewSize{320, 240}));
  EXPECT_EQ(rig.lenses, loaded("opencv.yml").lenses);
  expect_same_pose(rig, loaded("opencv.yml"));
}

std::string utf16(const std::string& ascii, bool big_endian) {
  std::string wide;
  for (const char c : ascii) wide += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return wide;
}

std::string with_decimal_commas(std::string content) {
  // The first line may hold the syntax's own version number.
  const size_t start = content[0] == '%' || content[0] == '<' ? content.find('\n') : 0;
  for (size_t at = start + 1; at + 1 < content.size(); ++at) {
    if (content[at] == '.' && std::isdigit(content[at + 1]) != 0) content[at] = ',';
  }
  return content;
}

TEST(Calibration, TheWayAFileWasSavedChangesNothing) {
  const auto swap = [](const char* from, const char* to) -> Change {
    return [=](const std::string& content) { return replaced(content, from, to); };
  };
  const std::map<std::string, Change> changes{
      {"mark", [](const auto& content) { return "\xef\xbb\xbf" + content; }},
      {"UTF-16LE", [](const auto& content) { return "\xff\xfe" + utf16(content, false); }},
      {"UTF-16BE, no mark", [](const auto& content) { return utf16(content, true); }},
      {"CRLF", swap("\n", "\r\n")},
      {"CR", swap("\n", "\r")},
      {"blank lines", swap("\n", " \n\n")},
      {"tabs", swap(" ", "\t")},
      {"a stray tab", swap("  rows", "\trows")},
      {"no-break spaces", swap(" ", "\xc2\xa0")},
      {"spaced colons", swap(": ", " :  ")},
      {"tight colons", swap("data: ", "data:")},
      {"minus signs", swap("-0", "\u22120")},
      {"decimal commas", with_decimal_commas},
      {"upper case",
       [](std::string content) {
         const auto start = content.begin() + (content[0] == '<' ? content.find('\n') : 0);
         std::transform(start, content.end(), start, [](char c) { return std::toupper(c); });
         return content;
       }},
  };
  const std::vector<std::vector<std::string>> samples{
      {"opencv.yml"},
      {"opencv_xml/intrinsics.xml", "opencv_xml/extrinsics.xml"},
      {"ros/left.yaml", "ros/right.yaml"},
      {"kitti_raw.txt"},
      {"ost.txt"},
      {"oak.json"},
      {"kalibr.yaml"},
      {"kitti_odometry.txt"},
      {"zed.conf"},
      {"middlebury.txt"},
      {"mpeg.txt"}};
  for (const auto& names : samples) {
    const Rig clean = changed(names, std::identity());
    for (const auto& [way, change] : changes) {
      SCOPED_TRACE(names[0] + ", " + way);
      const Rig rig = changed(names, change);
      EXPECT_EQ(rig.lenses, clean.lenses);
      EXPECT_EQ(rig.size, clean.size);
      expect_same_pose(rig, clean);
    }
  }
}

TEST(Calibration, AMistakeIsNamedWithItsFileAndKey) {
  const std::vector<std::array<std::string, 4>> mistakes{
      {"opencv.yml", "D2:", "X2:", "the key D2 is missing"},
      {"opencv.yml", "T:", "X:", "the key T is missing"},
      {"opencv.yml", "-120.", ".Nan", "T holds '.Nan'"},
      {"opencv.yml", "-120.", "1e999", "T holds '1e999'"},
      {"opencv.yml", "-120.", "0.", "T puts one camera above or behind"},
      {"opencv.yml", "rows: 3", "rows: 9", "M1 is 9x3; it must be 3x3"},
      {"opencv.yml", "cols: 5", "cols: 8", "D1 is said to be 1x8"},
      {"opencv.yml", "image_height: 240", "image_height: 240\nimage_height: 9", "given twice"},
      {"opencv.yml", " ]", "", "line "},
      {"opencv.yml", "-120.", std::string(100, '['), "nested too deeply"},
      {"opencv_xml/intrinsics.xml", "</rows>", "", "mismatched tag"},
      {"kitti_raw.txt", "K_01: 303.5", "K_01:", "K_01 has 8 numbers; it must have 9"},
      {"kitti_raw.txt", "K_01: 303.5", "K_01: 0", "K_01 is no camera matrix"},
      {"kitti_raw.txt", "R_00: 1.0", "R_00: 2.0", "R_00 is no rotation"},
      {"kitti_raw.txt", "3.2e+02", "-3", "S_00 holds -3"},
      {"kitti_odometry.txt", "P1", "Q1", "the key P1 is missing"},
      {"zed.conf", "cx=645.0", "cx=inf", "LEFT_CAM_HD.cx holds 'inf'"},
      {"zed.conf", "fx=1202.0", "fx=1,202.0", "LEFT_CAM_HD.fx has 2 numbers"},
      {"zed.conf", "RX_HD", "RY_HD", "STEREO.RX_HD is missing"},
      {"middlebury.txt", "120.125", "0", "baseline puts the cameras 0 apart"},
      {"mpeg.txt", "60.0", "nan", "param_cam1 holds 'nan'"},
      {"ros/left.yaml", "left", "left", "describes one camera"},
      {"kalibr.yaml", "pinhole", "omni", "cam0.camera_model is 'omni'"},
      {"kalibr.yaml", "radtan", "fov", "cam0.distortion_model is 'fov'"},
      {"kalibr.yaml", "T_cn_cnm1", "T", "cam1.T_cn_cnm1 is missing"},
      {"oak.json", "\"cameraType\": 0", "\"cameraType\": 2", "cameraType is 2"},
      {"oak.json", "Socket\": 0", "Socket\": 1", "in a circle"},
      {"ost.txt", "distortion", "other", "distortion_coefficients is missing"},
  };
  for (const auto& mistake : mistakes) {
    EXPECT_THAT([&] { edited(mistake[0], mistake[1], mistake[2]); },
                refuses_with(mistake[0], mistake[3]));
  }
  EXPECT_THAT([] { loaded("mpeg.txt", {0, 3}); }, refuses_with("mpeg.txt", "camera 3 is missing"));
  EXPECT_THAT([] { loaded("zed.conf", {2, 3}); }, refuses_with("zed.conf", "one pair"));
  EXPECT_THAT([] { loaded("absent.yml"); }, refuses_with("no calibration file", "absent.yml"));
}

TEST(Calibration, AFolderMayHoldOtherFilesButOneCalibration) {
  const Folder folder;
  folder.write("notes.txt", "Calibrated on Monday\n");
  folder.write("times.txt", "0.0\n0.1\n");
  folder.write("broken.xml", "<a>");
  folder.write("calib_imu.txt", "calib_time: today\nR: 1 0 0 0 1 0 0 0 1\nT: 1 2 3\n");
  const auto load = [&] { return load_calibration(folder.path()).at(0); };
  EXPECT_THAT(load, refuses_with("holds no OpenCV", "broken.xml"));
  const std::string name = folder.write("a, b.txt", content_of("kitti_raw.txt"));
  EXPECT_EQ(load().file, name);
  EXPECT_EQ(load_calibration(name).at(0).file, name);
  folder.write("second.conf", content_of("zed.conf"));
  EXPECT_THAT(load, refuses_with("a, b.txt", "second.conf"));
}

TEST(Calibration, AFilePastTheLimitIsRefused) {
  const Folder folder;
  std::string content = content_of("middlebury.txt");
  content.resize(kMaxCalibrationBytes, '\n');
  EXPECT_EQ(load_calibration(folder.write("full.txt", content)).size(), 1);
  EXPECT_THAT([&] { load_calibration(folder.write("over.txt", content + "\n")); },
              refuses_with("over.txt", "1048576"));
}

TEST(Calibration, AnotherResolutionIsScaledOnlyAtTheSameAspect) {
  const auto rigs = load_calibration(path_of("opencv.yml"));
  EXPECT_EQ(rig_for(rigs, {640, 480}).lenses[0].matrix,
            cv::Matx33d(601, 0, 323, 0, 603, 237.5, 0, 0, 1));
  EXPECT_THAT([&] { rig_for(rigs, {640, 360}); }, refuses_with("opencv.yml", "320x240", "640x360"));
}

TEST(Calibration, WithNoStatedSizeTheOpticalCentreMustFit) {
  const auto rigs = load_calibration(path_of("opencv_xml"));
  EXPECT_EQ(rig_for(rigs, {320, 240}).lenses, rigs[0].lenses);
  EXPECT_THAT([&] { rig_for(rigs, {640, 480}); }, refuses_with("640x480", "calibration-size"));
  EXPECT_THAT([&] { rig_for(rigs, {400, 300}); }, refuses_with("400x300", "calibration-size"));
  EXPECT_EQ(rig_for(load_calibration(path_of("mpeg.txt")), {240, 180}).size, (ViewSize{240, 180}))
      << "rectified pictures are often cropped off centre";
}

}  // namespace
}  // namespace mvd
