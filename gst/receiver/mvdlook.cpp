// mvdlook: lets a window's viewer move along the cameras, by dragging or with the arrow keys.
//
//   gst-launch-1.0 mvdtestsrc ! mvdenc ! mvddec ! mvdlook eyes=left ! videoconvertscale !
//   ximagesink
#include "receiver/mvdlook.h"

#include <gst/video/navigation.h>

#include <mutex>

#include "common/metas.h"
#include "common/video_transform.h"
#include "image/error.h"
#include "pixels/synthesis/standpoint.h"
#include "pixels/synthesis/synthesizer.h"
#include "receiver/restored_input.h"

namespace mvd::gst {
namespace {

constexpr double kKeyStep = 0.1;

class Look : public VideoTransform {
 public:
  using VideoTransform::VideoTransform;

  void start() override {
    workers_ = Workers::shared(properties().integer("n-threads"));
    synthesizer_ = std::make_unique<Synthesizer>();
  }

  void stop() override {
    workers_.reset();
    synthesizer_.reset();
    VideoTransform::stop();
  }

  void changed(const char* name, const GValue* value) override {
    const std::lock_guard lock(mutex_);
    if (g_str_equal(name, "position") != FALSE) home_.go_to(g_value_get_double(value));
    if (g_str_equal(name, "view") != FALSE && g_value_get_int(value) >= 0)
      home_.go_to_camera(g_value_get_int(value));
    standpoint_ = home_;
  }

  bool sink_query(GstPad* pad, GstQuery* query) override {
    // What passes unchanged must have the strides that downstream expects.
    return GST_QUERY_TYPE(query) != GST_QUERY_ALLOCATION && VideoTransform::sink_query(pad, query);
  }

  bool source_event(GstPad* pad, EventRef event) override {
    if (GST_EVENT_TYPE(event.get()) == GST_EVENT_NAVIGATION) navigate(event.get());
    return VideoTransform::source_event(pad, std::move(event));
  }

 private:
  void navigate(GstEvent* event) {
    const std::lock_guard lock(mutex_);
    const char* key = "";
    int button = 0;
    double x = 0;
    double y = 0;
    switch (gst_navigation_event_get_type(event)) {
      case GST_NAVIGATION_EVENT_KEY_PRESS:
        if (gst_navigation_event_parse_key_event(event, &key) != FALSE) press(key);
        return;
      case GST_NAVIGATION_EVENT_MOUSE_BUTTON_PRESS:
        gst_navigation_event_parse_mouse_button_event(event, &button, &x, &y);
        if (button == 1) dragged_at_ = x;
        return;
      // A sink may tell of the last move only after the release.
      case GST_NAVIGATION_EVENT_MOUSE_BUTTON_RELEASE:
        if (gst_navigation_event_parse_mouse_button_event(event, &button, &x, &y) != FALSE)
          drag_to(x);
        dragged_at_.reset();
        return;
      case GST_NAVIGATION_EVENT_MOUSE_MOVE:
        if (gst_navigation_event_parse_mouse_move_event(event, &x, &y) != FALSE) drag_to(x);
        return;
      default:
        return;
    }
  }

  /// What is near follows the pointer.
  void drag_to(double x) {
    if (!dragged_at_) return;
    standpoint_.move((*dragged_at_ - x) * spacings_a_pixel_);
    dragged_at_ = x;
  }

  void press(std::string_view key) {
    if (key == "Left" || key == "Right") standpoint_.move(key == "Left" ? -kKeyStep : kKeyStep);
    if (key == "Home") standpoint_ = home_;
    if (key.size() == 1 && key[0] >= '0' && key[0] < '0' + kMaxViews)
      standpoint_.go_to_camera(key[0] - '0');
  }

  void take_caps(const GstCaps* caps) override {
    input_.take_caps(caps);
    is_passing_ = false;
  }

  void prepare(GstBuffer* in) override {
    const GstVideoInfo& info = input_.info();
    const bool has_views = GST_VIDEO_INFO_FORMAT(&info) == GST_VIDEO_FORMAT_I420 &&
                           (cargo<Geometry>(in) || GST_VIDEO_INFO_MULTIVIEW_MODE(&info) ==
                                                       GST_VIDEO_MULTIVIEW_MODE_SIDE_BY_SIDE);
    const StreamFormat format = has_views ? input_.geometry(in)->format : StreamFormat();
    positions_ = has_views ? positions(format) : std::vector<double>();
    if (!positions_.empty()) {
      set_output(side_by_side_info(format, static_cast<int>(positions_.size())));
    } else if (!is_passing_) {
      pass_through();
    }
    is_passing_ = positions_.empty();
  }

  std::vector<double> positions(const StreamFormat& format) {
    if (const int view = properties().integer("view"); view >= format.views) {
      throw InvalidInput(
          text("there is no view ", view, "; the stream has ", format.views, ", counted from 0"));
    }
    const auto eyes = static_cast<Standpoint::Eyes>(properties().integer("eyes"));
    const std::lock_guard lock(mutex_);
    // The rows of a half sphere do not run along the cameras' line.
    const bool is_flat = format.projection == Projection::kFlat;
    spacings_a_pixel_ = (format.views + 2.0) / format.width;
    if (!is_flat) standpoint_ = home_;
    return standpoint_.positions(format, eyes);
  }

  void render(GstBuffer* in, GstBuffer* out) override {
    synthesizer_->render(*input_.geometry(in), Frame(input_.info(), in, GST_MAP_READ).picture(),
                         positions_, properties().integer("match-width"),
                         Frame(output(), out, GST_MAP_WRITE).picture(), *workers_);
  }

  // The streaming thread's.
  RestoredInput input_;
  std::vector<double> positions_;  // For the buffer in hand.
  bool is_passing_ = false;
  std::shared_ptr<Workers> workers_;
  std::unique_ptr<Synthesizer> synthesizer_;

  std::mutex mutex_;
  Standpoint home_;
  Standpoint standpoint_;
  std::optional<double> dragged_at_;
  double spacings_a_pixel_ = 0;
};

Specs look_properties() {
  return {
      enum_spec("eyes", "Which eyes to give",
                {{"all", "The input until the viewer moves; then a pair's two eyes, or else one"},
                 {"pair", "Two eyes side by side, also from one view with depth"},
                 {"left", "The left eye"},
                 {"right", "The right eye"}}),
      int_spec("view", "The camera at which the viewer starts; -1 for the middle two", -1,
               kMaxViews - 1, -1),
      real_spec("position", "Once it is set: where the viewer starts, in place of view", -2000,
                2000, 0),
      match_width_spec(), threads_spec()};
}

}  // namespace

const ElementClass& mvdlook_class() {
  static const ElementClass description{
      "mvdlook",
      "GstMvdLook",
      "Viewpoint for a window",
      "Filter/Video",
      "Renders the view that a window's viewer has moved to, by dragging or the arrow keys",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, "video/x-raw"},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, "video/x-raw"}},
      look_properties,
      create<Look>,
      gst_base_transform_get_type,
      VideoTransform::init_class};
  return description;
}

}  // namespace mvd::gst
