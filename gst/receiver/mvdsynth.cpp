// mvdsynth: renders the view from any point on the cameras' line.
//
//   gst-launch-1.0 mvdtestsrc ! mvdenc ! mvddec ! mvdsynth position=0.5 !
//       videoconvertscale ! ximagesink
#include "receiver/mvdsynth.h"

#include "common/source_pad.h"
#include "image/error.h"
#include "pixels/synthesis/synthesizer.h"
#include "receiver/restored_input.h"

namespace mvd::gst {
namespace {

constexpr int kWidestOutput = 65536;

class Synth : public Element {
 public:
  explicit Synth(GstElement* self) : Element(self), source_(add_pad("src")) { add_pad("sink"); }

  void start() override {
    workers_ = std::make_unique<Workers>(properties().integer("n-threads"));
    synthesizer_ = std::make_unique<Synthesizer>();
    gst_segment_init(&segment_, GST_FORMAT_TIME);
  }

  void stop() override {
    workers_.reset();
    synthesizer_.reset();
    pool_.reset();
    source_.reset();
  }

  bool sink_query(GstPad* pad, GstQuery* query) override {
    return RestoredInput::answer(pad, query) || forward(pad, query);
  }

  bool sink_event(GstPad* /*pad*/, EventRef event) override {
    const GstEventType type = GST_EVENT_TYPE(event.get());
    if (type == GST_EVENT_SEGMENT) gst_event_copy_segment(event.get(), &segment_);
    if (type != GST_EVENT_CAPS) return source_.push(std::move(event));
    input_.take_caps(event.get());
    return true;
  }

  GstFlowReturn chain(GstPad* /*pad*/, BufferRef buffer) override {
    follow_controllers(GST_BUFFER_PTS(buffer.get()));
    BufferRef out = render(buffer.get());
    gst_buffer_copy_into(out.get(), buffer.get(), kTimesAndFlags, 0, -1);
    buffer.reset();
    return source_.push(std::move(out));
  }

 private:
  void follow_controllers(GstClockTime pts) const {
    if (segment_.format != GST_FORMAT_TIME) return;
    const GstClockTime time = gst_segment_to_stream_time(&segment_, GST_FORMAT_TIME, pts);
    if (GST_CLOCK_TIME_IS_VALID(time)) gst_object_sync_values(GST_OBJECT(self()), time);
  }

  std::vector<double> positions(const StreamFormat& format) const {
    const int count = properties().integer("views");
    double middle = properties().real("position");
    double spacing = properties().real("spacing");
    if (count > 1 && spacing == 0) {
      const double first = format.positions[0];
      const double last = format.positions[format.views - 1];
      middle = (first + last) / 2;
      spacing = (last - first) / (count - 1);
    }
    std::vector<double> all(count);
    for (int k = 0; k < count; ++k) all[k] = middle + (k - (count - 1) / 2.0) * spacing;
    return all;
  }

  BufferRef render(GstBuffer* buffer) {
    const std::shared_ptr<const Geometry> geometry = input_.geometry(buffer);
    const StreamFormat& format = geometry->format;
    const std::vector<double> wanted = positions(format);
    const int count = static_cast<int>(wanted.size());
    if (count * format.width > kWidestOutput) {
      throw InvalidInput(text(count, " views of ", format.width,
                              " columns are wider than the limit of ", kWidestOutput,
                              "; lower the property views"));
    }
    if (pool_.configure(side_by_side_info(format, count))) source_.push_caps(pool_.caps_event());
    BufferRef out = pool_.take();
    synthesizer_->render(*geometry, Frame(input_.info(), buffer, GST_MAP_READ).picture(), wanted,
                         properties().integer("match-width"),
                         Frame(pool_.info(), out.get(), GST_MAP_WRITE).picture(), *workers_);
    return out;
  }

  SourcePad source_;
  RestoredInput input_;
  OutputPool pool_;
  GstSegment segment_{};
  std::unique_ptr<Workers> workers_;
  std::unique_ptr<Synthesizer> synthesizer_;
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
          controllable(real_spec("spacing",
                                 "Between several views, which are centred on position; 0 spreads "
                                 "them from the first camera to the last",
                                 0, 2000, 0)),
          match_width_spec(), threads_spec()};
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
      create<Synth>};
  return description;
}

}  // namespace mvd::gst
