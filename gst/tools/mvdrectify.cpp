// mvdrectify: undistorts and rectifies a pair of cameras, or a row. It is a plugin of its own, so
// that only its users load OpenCV.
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
    is_map_ = properties().flag("map");
    load(location);
    if (view_ >= cameras() || (is_map_ && view_ < 0)) {
      throw InvalidInput(text("view is ", view_, ", and must be from 0 to ", cameras() - 1,
                              ", for as many cameras as the property cameras names"));
    }
    const Rig& rig = rigs_[0].front();
    baseline_mm_ = properties().real("baseline");
    if (baseline_mm_ == 0) baseline_mm_ = rig.baseline_mm();
    if (baseline_mm_ == 0) {
      warn(text(rig.file, " puts the cameras ", cv::norm(rig.translation), " apart, in no stated ",
                "unit; set baseline or unit, in millimetres, if the receiver is to give depth"));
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
  void load(const std::string& location) {
    std::vector<int> chosen = numbers("cameras", ",", 0, kMaxViews);
    if (chosen.empty()) chosen = {0, 1};
    const std::vector<int> size = numbers("calibration-size", "x", 1, 2);
    given_size_ = size.empty() ? ViewSize() : ViewSize{size[0], size[1]};
    rigs_.clear();
    for (size_t k = 1; k < chosen.size(); ++k) {
      for (Rig& rig : rigs_.emplace_back(load_calibration(location, {chosen[0], chosen[k]}))) {
        if (rig.size.width == 0) rig.size = given_size_;
        if (properties().real("unit") > 0) rig.unit_mm = properties().real("unit");
      }
    }
  }

  void render(GstBuffer* in, GstBuffer* out) override {
    if (is_map_) {
      return rectifier_->rectify_map(view_, GST_VIDEO_INFO_COMP_PSTRIDE(&input_, 0),
                                     Frame(input_, in, GST_MAP_READ).plane(0),
                                     Frame(output(), out, GST_MAP_WRITE).plane(0));
    }
    // It cannot go with the caps, since it must follow the segment.
    if (std::exchange(camera_is_new_, false))
      gst_pad_push_event(base()->srcpad, camera_event().release());
    rectify(reader_.read(input_, in).samples, Frame(output(), out, GST_MAP_WRITE).picture());
  }

  int cameras() const { return static_cast<int>(rigs_.size()) + 1; }
  int views() const { return view_ < 0 ? cameras() : 1; }

  /// A property that holds from two to `most` whole numbers. Empty if it is not set.
  std::vector<int> numbers(const char* name, const char* separator, int least, int most) const {
    const std::string value = properties().string(name);
    std::vector<int> all;
    const auto words = split(value, text(separator, " "));
    for (const std::string_view word : words) {
      int& number = all.emplace_back();
      if (words.size() < 2 || std::ssize(words) > most || word.size() > 5 ||
          std::from_chars(word.begin(), word.end(), number).ptr != word.end() || number < least) {
        throw InvalidInput(text(name, " is '", value, "'; it must be two",
                                most > 2 ? text(" to ", most) : "", " whole numbers from ", least,
                                ", joined by '", separator, "'"));
      }
    }
    return all;
  }

  void take_caps(const GstCaps* caps) override {
    rectifier_.reset();
    const GstVideoInfo info = video_info(caps);
    if (GST_VIDEO_INFO_IS_INTERLACED(&info)) {
      throw InvalidInput("The video is interlaced; put deinterlace before mvdrectify");
    }
    stacked_ = view_ < 0 && is_stacked(info, properties());
    if ((stacked_ ? info.height : info.width) % views() != 0) {
      throw InvalidInput(text("mvdrectify takes ", views() == 2 ? "two" : text(views()),
                              " views of one size, but the video is ", info.width, " wide and ",
                              info.height, " high"));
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
    if (is_map_ && !GST_VIDEO_INFO_IS_GRAY(&info))
      throw InvalidInput("A map must be GRAY8 or GRAY16");
    const Row row = row_for({format.width, format.height});
    // Rectified pixels are square.
    if (row.is_rectified()) format.pixel_aspect = {info.par_n, info.par_d};
    rectifier_.emplace(row);
    positions_.clear();
    for (int view = 0; view < row.views(); ++view)
      positions_.push_back(static_cast<float>(row.position(view)));
    GST_INFO_OBJECT(self(), "%s: focal length %.2f pixels, baseline %.2f mm",
                    row.first().file.c_str(), rectifier_->focal_length_px(), baseline_mm_);
    input_ = info;
    camera_is_new_ = true;
    set_output(is_map_ ? video_info(format, GST_VIDEO_INFO_FORMAT(&info), info.width, info.height)
                       : side_by_side_info(format, views()));
  }

  Row row_for(ViewSize size) const {
    constexpr double kMostCrooked = 0.03;
    std::vector<Rig> pairs;
    pairs.reserve(rigs_.size());
    for (const std::vector<Rig>& sizes : rigs_) pairs.push_back(rig_for(sizes, size));
    Row row(std::move(pairs));
    if (is_map_) return row;
    warn_of_size(row.first());
    if (row.crookedness() > kMostCrooked) {
      warn(text(row.first().file, " puts a camera ", std::lround(100 * row.crookedness()),
                "% of a baseline off the row's line, so rows will not align for what is near"));
    }
    return row;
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
    return gst::camera_event(
        {camera, out.width / views(), out.height, {out.par_n, out.par_d}, positions_});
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

  std::vector<std::vector<Rig>> rigs_;  // The first camera with each other, by size.
  std::vector<float> positions_;
  bool is_map_ = false;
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
                "Which cameras of a KITTI, Kalibr or MPEG file, up to eight, from the left; by "
                "default 0,1"),
      real_spec("unit",
                "Millimetres in the file's unit of length; 0 takes the format's, or guesses", 0,
                1e6, 0),
      real_spec("baseline",
                "Millimetres between the first two cameras; 0 takes it from the calibration", 0,
                1e6, 0),
      int_spec("view",
               "Which of the cameras, from 0, if the video is one's alone; -1 if it has all", -1,
               kMaxViews - 1, -1),
      flag_spec("map", "The video is that view's depth map, which stays grey, with no values mixed",
                false)};
}

gboolean plugin_init(GstPlugin* plugin) {
  static const ElementClass description{
      "mvdrectify",
      "GstMvdRectify",
      "Stereo rectifier",
      "Filter/Video",
      "Undistorts and rectifies a pair or a row of cameras from their calibration",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_VIDEO_CAPS_MAKE(GST_VIDEO_FORMATS_ALL)},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS,
        GST_VIDEO_CAPS_MAKE("{ I420, GRAY8, GRAY16_LE, GRAY16_BE }")}},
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
