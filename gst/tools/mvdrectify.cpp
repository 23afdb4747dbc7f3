// mvdrectify: undistorts and rectifies a stereo pair. It is a plugin of its own, so that only its
// users load OpenCV.
//
//   gst-launch-1.0 mvdtestsrc ! mvdrectify calibration=tests/camera/samples/opencv.yml !
//       videoconvertscale ! ximagesink
#include <charconv>
#include <optional>

#include "camera/calibration.h"
#include "camera/characters.h"
#include "camera/rectifier.h"
#include "common/camera_event.h"
#include "common/i420_reader.h"
#include "common/stereo_input.h"
#include "common/video_transform.h"

#define GST_CAT_DEFAULT category()

namespace mvd::gst {
namespace {

class Rectify : public VideoTransform {
 public:
  using VideoTransform::VideoTransform;

  void start() override {
    const std::string location = properties().string("calibration");
    if (location.empty()) {
      throw InvalidInput("Set calibration to a file, two joined by a comma, or a folder");
    }
    view_ = properties().integer("view");
    rigs_ = load_calibration(location, pair("cameras", ",", 0).value_or(CameraPair{0, 1}));
    given_size_ = {};
    if (const auto size = pair("calibration-size", "x", 1)) {
      given_size_ = {(*size)[0], (*size)[1]};
      for (Rig& rig : rigs_) {
        if (rig.size.width == 0) rig.size = given_size_;
      }
    }
    const Rig& rig = rigs_.front();
    baseline_mm_ = properties().real("baseline");
    if (baseline_mm_ == 0) baseline_mm_ = rig.baseline_mm();
    if (baseline_mm_ == 0) {
      warn(text(rig.file, " puts the cameras ", cv::norm(rig.translation), " apart, in no stated ",
                "unit; set baseline, in millimetres, if the receiver is to give depth"));
    }
    if (rig.translation[0] > 0) {
      warn(text(rig.file, " puts its first camera on the right; the views keep their order"));
    }
  }

  void stop() override {
    rectifier_.reset();
    VideoTransform::stop();
  }

 private:
  void render(GstBuffer* in, GstBuffer* out) override {
    // It cannot go with the caps, since it must follow the segment.
    if (std::exchange(camera_is_new_, false))
      gst_pad_push_event(base()->srcpad, camera_event().release());
    rectify(reader_.read(input_, in).samples, Frame(output(), out, GST_MAP_WRITE).picture());
  }

  int views() const { return view_ < 0 ? 2 : 1; }

  /// A property that holds two whole numbers. Empty if it is not set.
  std::optional<std::array<int, 2>> pair(const char* name, const char* separator, int least) const {
    const std::string value = properties().string(name);
    if (value.empty()) return std::nullopt;
    const auto words = split(value, text(separator, " "));
    std::array<int, 2> numbers{};
    for (size_t k = 0; k < numbers.size(); ++k) {
      if (words.size() != numbers.size() ||
          std::from_chars(words[k].begin(), words[k].end(), numbers[k]).ptr != words[k].end() ||
          words[k].size() > 5 || numbers[k] < least) {
        throw InvalidInput(text(name, " is '", value, "'; it must be two whole numbers from ",
                                least, ", joined by '", separator, "'"));
      }
    }
    return numbers;
  }

  void take_caps(const GstCaps* caps) override {
    rectifier_.reset();
    const GstVideoInfo info = video_info(caps);
    if (GST_VIDEO_INFO_IS_INTERLACED(&info)) {
      throw InvalidInput("The video is interlaced; put deinterlace before mvdrectify");
    }
    stacked_ = view_ < 0 && is_stacked(info, properties());
    if ((stacked_ ? info.height : info.width) % views() != 0) {
      throw InvalidInput(text("mvdrectify takes two views of one size, but the video is ",
                              info.width, " wide and ", info.height, " high"));
    }
    StreamFormat format;
    format.width = stacked_ ? info.width : info.width / views();
    format.height = stacked_ ? info.height / views() : info.height;
    format.frame_rate = {info.fps_n, info.fps_d};
    format.colour = colour_of(info);
    if (std::min(format.width, format.height) < kMinViewSize ||
        std::max(format.width, format.height) > kMaxViewSize) {
      throw InvalidInput(text("A view is ", format.width, "x", format.height,
                              "; each side must be ", "from ", kMinViewSize, " to ", kMaxViewSize));
    }
    const Rig rig = rig_for(rigs_, {format.width, format.height});
    warn_of_size(rig);
    // Rectified pixels are square.
    if (rig.is_rectified()) format.pixel_aspect = {info.par_n, info.par_d};
    rectifier_.emplace(rig);
    GST_INFO_OBJECT(self(), "%s: focal length %.2f pixels, baseline %.2f mm", rig.file.c_str(),
                    rectifier_->focal_length_px(), baseline_mm_);
    input_ = info;
    camera_is_new_ = true;
    set_output(side_by_side_info(format, views()));
  }

  /// Scaling is wrong for a mode that crops the sensor, and nothing in the pictures tells.
  void warn_of_size(const Rig& rig) const {
    const std::string size = text(rig.size.width, "x", rig.size.height);
    if (rig.made_at.width == 0) {
      warn(text(rig.file, " states no size, and is taken to be for views of ", size,
                "; set calibration-size to the size that it was made at"));
    } else if (rig.made_at != rig.size && rig.made_at != given_size_) {
      const std::string own = text(rig.made_at.width, "x", rig.made_at.height);
      warn(text(rig.file, " is for views of ", own, ", and is scaled to ", size,
                "; if the camera scales too, and does not crop, calibration-size=", own,
                " ends this warning"));
    }
  }

  EventRef camera_event() const {
    const GstVideoInfo& out = output();
    const Camera camera{static_cast<float>(rectifier_->focal_length_px()),
                        static_cast<float>(baseline_mm_)};
    return gst::camera_event({camera, out.width / views(), out.height, {out.par_n, out.par_d}});
  }

  void rectify(const ConstPicture& in, const Picture& out) const {
    const bool right_first = is_right_first(input_, properties());
    const int width = out.width() / views();
    for (int k = 0; k < views(); ++k) {
      const int place = right_first ? views() - 1 - k : k;
      const ConstPicture from = in.crop(stacked_ ? 0 : place * width,
                                        stacked_ ? place * out.height() : 0, width, out.height());
      const Picture to = side_by_side_part(out, k, views());
      for (int p = 0; p < kPlanes; ++p) {
        rectifier_->rectify(std::max(view_, k), p, from[p], to[p]);
      }
    }
  }

  std::vector<Rig> rigs_;
  int view_ = -1;
  bool stacked_ = false;
  ViewSize given_size_;
  double baseline_mm_ = 0;
  GstVideoInfo input_{};
  std::optional<Rectifier> rectifier_;
  bool camera_is_new_ = false;
  I420Reader reader_;
};

Specs rectify_properties() {
  return {
      text_spec("calibration",
                "A file, two joined by a comma, a folder or an archive: OpenCV, ROS, Kalibr, OAK, "
                "KITTI, ZED, Middlebury or MPEG. Read on starting"),
      input_mode_spec(),
      swap_views_spec(),
      text_spec("calibration-size",
                "WIDTHxHEIGHT of one view when it was calibrated, in pixels, for a file that does "
                "not say; by default the video's"),
      text_spec("cameras",
                "Which two cameras of a KITTI, Kalibr or MPEG file, left first; by default 0,1"),
      real_spec("baseline", "Millimetres between the cameras; 0 takes it from the calibration", 0,
                1e6, 0),
      int_spec("view", "0 or 1 if the video is the left or right camera's alone; -1 for a pair", -1,
               1, -1)};
}

gboolean plugin_init(GstPlugin* plugin) {
  static const ElementClass description{
      "mvdrectify",
      "GstMvdRectify",
      "Stereo rectifier",
      "Filter/Video",
      "Undistorts and rectifies a stereo pair from its calibration",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_VIDEO_CAPS_MAKE(GST_VIDEO_FORMATS_ALL)},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, GST_VIDEO_CAPS_MAKE("I420")}},
      rectify_properties,
      create<Rectify>,
      gst_base_transform_get_type,
      VideoTransform::init_class};
  return register_element(plugin, description);
}

}  // namespace
}  // namespace mvd::gst

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, mvdrectify,
                  "Rectifies stereo video from a calibration", mvd::gst::plugin_init, MVD_VERSION,
                  "LGPL", PACKAGE, "Unknown package origin")
