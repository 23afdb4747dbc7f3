// mvdsynth: renders the view from any point on the cameras' line.
//
//   gst-launch-1.0 mvdtestsrc ! mvdenc ! mvddec ! mvdsynth position=0.5 !
//       videoconvertscale ! ximagesink
#include "receiver/mvdsynth.h"

#include <utility>

#include "common/video_transform.h"
#include "image/error.h"
#include "pixels/synthesis/quilt.h"
#include "receiver/restored_input.h"

namespace mvd::gst {
namespace {

constexpr int kWidestOutput = 65536;

class Synth : public VideoTransform {
 public:
  using VideoTransform::VideoTransform;

  void start() override {
    workers_ = Workers::shared(properties().integer("n-threads"));
    synthesizer_ = std::make_unique<Synthesizer>();
    quilt_ = std::make_unique<Quilt>();
  }

  void stop() override {
    workers_.reset();
    synthesizer_.reset();
    quilt_.reset();
    VideoTransform::stop();
  }

 private:
  void take_caps(const GstCaps* caps) override { input_.take_caps(caps); }

  /// The base class gets the first segment only once the first buffer has given the caps.
  void follow_controllers(GstClockTime pts) const {
    const EventRef event(gst_pad_get_sticky_event(base()->sinkpad, GST_EVENT_SEGMENT, 0));
    const GstSegment* segment = nullptr;
    if (event) gst_event_parse_segment(event.get(), &segment);
    if (segment == nullptr || segment->format != GST_FORMAT_TIME) return;
    const GstClockTime time = gst_segment_to_stream_time(segment, GST_FORMAT_TIME, pts);
    if (GST_CLOCK_TIME_IS_VALID(time)) gst_object_sync_values(GST_OBJECT(self()), time);
  }

  std::vector<double> positions(const StreamFormat& format) const {
    const int count = properties().integer("views");
    double middle = properties().real("position");
    double spacing = properties().real("spacing");
    if (count > 1 && spacing == 0) {
      const double beyond = format.views == 1 && format.depth.has(0) ? 1 : 0;
      const double first = format.positions[0] - beyond;
      const double last = format.positions[format.views - 1] + beyond;
      middle = (first + last) / 2;
      spacing = (last - first) / (count - 1);
    }
    std::vector<double> all(count);
    for (int k = 0; k < count; ++k) all[k] = middle + (k - (count - 1) / 2.0) * spacing;
    return all;
  }

  void warn_of_reach(const StreamFormat& format) {
    const double first = format.positions[0];
    const double last = format.positions[format.views - 1];
    const double least = first - spacing_at(format, first);
    const double most = last + spacing_at(format, last);
    const bool is_beyond = positions_.front() < least - 1e-4 || positions_.back() > most + 1e-4;
    if (is_beyond && !std::exchange(has_warned_, true))
      warn(
          text("views can be rendered from ", least, " to ", most, ", so others are kept to that"));
  }

  void prepare(GstBuffer* in) override {
    follow_controllers(GST_BUFFER_PTS(in));
    const StreamFormat format = input_.geometry(in)->format;
    positions_ = positions(format);
    warn_of_reach(format);
    const int count = static_cast<int>(positions_.size());
    columns_ = properties().integer("columns");
    const int across = columns_ > 0 ? columns_ : count;
    if (count % across != 0)
      throw InvalidInput(text(count, " views do not fill rows of ", across, " columns"));
    StreamFormat grid = format;
    grid.height *= count / across;
    if (across * format.width > kWidestOutput || grid.height > kWidestOutput) {
      throw InvalidInput(text(count, " views of ", format.width, "x", format.height,
                              " make a picture with a side past the limit of ", kWidestOutput,
                              "; lower the property views"));
    }
    GstVideoInfo info = side_by_side_info(grid, across);
    if (columns_ > 0) GST_VIDEO_INFO_MULTIVIEW_MODE(&info) = GST_VIDEO_MULTIVIEW_MODE_NONE;
    set_output(info);
  }

  void render(GstBuffer* in, GstBuffer* out) override {
    const std::shared_ptr<const Geometry> geometry = input_.geometry(in);
    const Frame views(input_.info(), in, GST_MAP_READ);
    const Frame made(output(), out, GST_MAP_WRITE);
    const int match_width = properties().integer("match-width");
    if (columns_ > 0) {
      quilt_->render(*geometry, views.picture(), positions_, match_width,
                     {columns_, properties().real("focus")}, made.picture(), *workers_);
    } else {
      synthesizer_->render(*geometry, views.picture(), positions_, match_width, made.picture(),
                           *workers_);
    }
  }

  RestoredInput input_;
  std::vector<double> positions_;  // These two are for the buffer in hand.
  int columns_ = 0;
  bool has_warned_ = false;
  std::shared_ptr<Workers> workers_;
  std::unique_ptr<Synthesizer> synthesizer_;
  std::unique_ptr<Quilt> quilt_;
};

GParamSpec* controllable(GParamSpec* spec) {
  spec->flags =
      static_cast<GParamFlags>(spec->flags | GST_PARAM_CONTROLLABLE | GST_PARAM_MUTABLE_PLAYING);
  return spec;
}

Specs synth_properties() {
  return {controllable(real_spec(
              "position",
              "Where to look from; view k stands at k, unless the sender placed it elsewhere",
              -2000, 2000, 0.5)),
          int_spec("views", "How many views to render, side by side", 1, kMostRendered, 1),
          controllable(real_spec(
              "spacing",
              "Between several views, which are centred on position; 0 spreads "
              "them from the first camera to the last, or a baseline each way from a lone one",
              0, 2000, 0)),
          int_spec("columns",
                   "Above 0, the views make a quilt for a lenticular display: rows of so many, "
                   "from the bottom up",
                   0, kMostRendered, 0),
          real_spec("focus", "In a quilt, the share of the scene that lies behind the display", 0,
                    1, 0.5),
          match_width_spec(),
          threads_spec()};
}

}  // namespace

const ElementClass& mvdsynth_class() {
  static const ElementClass description{
      "mvdsynth",
      "GstMvdSynth",
      "View synthesiser",
      "Filter/Video",
      "Renders views that no camera saw, with sent or estimated depth",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, kRestoredCaps},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, kRestoredCaps}},
      synth_properties,
      create<Synth>,
      gst_base_transform_get_type,
      VideoTransform::init_class};
  return description;
}

}  // namespace mvd::gst
