// mvdsplit: gives each view, depth map and panel a pad of its own.
//
//   gst-launch-1.0 mvdtestsrc ! mvdenc ! mvddec ! mvdsplit name=s
//       s.view_0 ! queue ! videoconvertscale ! ximagesink
//       s.depth_0 ! queue ! video/x-raw,format=GRAY8 ! videoconvertscale ! ximagesink
#include "receiver/mvdsplit.h"

#include <gst/base/gstflowcombiner.h>

#include <optional>

#include "common/element.h"
#include "common/lasting_metas.h"
#include "common/metas.h"
#include "common/numbered_pads.h"
#include "image/error.h"
#include "image/views.h"
#include "pixels/depth/exporter.h"
#include "receiver/restored_input.h"

#define GST_CAT_DEFAULT category()

namespace mvd::gst {
namespace {

constexpr const char* kDepthCaps = "video/x-raw, format={GRAY16_LE, GRAY16_BE, GRAY8}";
/// By DepthSamples.
constexpr std::array kGreys{GST_VIDEO_FORMAT_GRAY8, GST_VIDEO_FORMAT_GRAY16_LE,
                            GST_VIDEO_FORMAT_GRAY16_BE};

enum class Part : uint8_t { kView, kDepth, kPanel };

/// A source pad. Only the streaming thread changes it.
struct Output {
  ObjectRef<GstPad> pad;
  Part part = Part::kView;
  int view = 0;                        ///< Or the panel's number.
  std::shared_ptr<GstSample> panel{};  ///< The last, which stands in while the camera is away.
  OutputPool pool{};
  std::optional<DepthSamples> wanted{};  ///< What downstream takes, for an estimate.

  bool has_begun() const { return gst_pad_has_current_caps(pad.get()) != FALSE; }
  void push(EventRef event) const { gst_pad_push_event(pad.get(), event.release()); }
};

/// The first sample type that the pad's peer takes.
DepthSamples preferred_samples(GstPad* pad) {
  const CapsRef taken(gst_pad_peer_query_caps(pad, nullptr));
  for (const DepthSamples samples :
       {DepthSamples::kGray16Little, DepthSamples::kGray16Big, DepthSamples::kGray8}) {
    const char* format = gst_video_format_to_string(kGreys[static_cast<int>(samples)]);
    const CapsRef offer(
        gst_caps_new_simple("video/x-raw", "format", G_TYPE_STRING, format, nullptr));
    if (gst_caps_can_intersect(taken.get(), offer.get()) != FALSE) return samples;
  }
  return DepthSamples::kGray16Little;
}

class Split : public Element {
 public:
  explicit Split(GstElement* self) : Element(self), sink_(add_pad("sink")) {}

  void start() override {
    workers_ = Workers::shared(properties().integer("n-threads"));
    exporter_ = std::make_unique<DepthExporter>();
    reset_flows();
  }

  void stop() override {
    workers_.reset();
    exporter_.reset();
    for (const auto& output : outputs()) {
      output->pool.reset();
      output->wanted.reset();
      output->panel.reset();
    }
  }

  GstPad* request_pad(GstPadTemplate* kind, const char* name) override {
    const Part part = kind == pad_template("depth_%u")   ? Part::kDepth
                      : kind == pad_template("panel_%u") ? Part::kPanel
                                                         : Part::kView;
    const NumberedPads pads(kind->name_template, part == Part::kPanel ? kMaxPanels : kMaxViews);
    for (int view = 0; view < pads.count; ++view) {
      if (!pads.suits(view, name)) continue;
      const std::string candidate = pads.name_of(view);
      if (ObjectRef<GstPad>(gst_element_get_static_pad(self(), candidate.c_str()))) continue;
      const auto output = std::make_shared<Output>(
          Output{keep(new_pad(kind->name_template, candidate.c_str())), part, view});
      if (gst_element_add_pad(self(), output->pad.get()) == FALSE) return nullptr;
      const std::lock_guard lock(mutex_);
      outputs_.push_back(output);
      gst_flow_combiner_add_pad(flows_.get(), output->pad.get());
      return output->pad.get();
    }
    GST_WARNING_OBJECT(self(), "%s", pads.rule().c_str());
    return nullptr;
  }

  void release_pad(GstPad* pad) override {
    const std::lock_guard lock(mutex_);
    gst_flow_combiner_remove_pad(flows_.get(), pad);
    std::erase_if(outputs_, [pad](const auto& output) { return output->pad.get() == pad; });
  }

  bool sink_query(GstPad* pad, GstQuery* query) override {
    if (GST_QUERY_TYPE(query) == GST_QUERY_ALLOCATION) return accept_video_meta(query);
    return answer_from_template(pad, query) || forward(pad, query);
  }

  bool sink_event(GstPad* pad, EventRef event) override {
    const GstEventType type = GST_EVENT_TYPE(event.get());
    if (type == GST_EVENT_CAPS) {
      GstCaps* caps = nullptr;
      gst_event_parse_caps(event.get(), &caps);
      input_.take_caps(caps);
      return true;
    }
    if (type == GST_EVENT_FLUSH_STOP) reset_flows();
    if (!GST_EVENT_IS_SERIALIZED(event.get()) || type == GST_EVENT_FLUSH_STOP) {
      forward(pad, std::move(event));
      return true;
    }
    if (type == GST_EVENT_EOS) check_panels();
    // A pad that has not begun gets the sticky events with its first buffer.
    for (const auto& output : outputs()) {
      if (type == GST_EVENT_STREAM_START) {
        if (output->has_begun()) start_stream(*output, event.get());
      } else if (output->has_begun() || type == GST_EVENT_EOS) {
        if (!output->has_begun()) start_stream(*output);
        output->push(EventRef(gst_event_ref(event.get())));
      }
    }
    return true;
  }

  GstFlowReturn chain(GstPad* /*pad*/, BufferRef buffer) override {
    const std::shared_ptr<const Geometry> geometry = input_.geometry(buffer.get());
    const Frame views(input_.info(), buffer.get(), GST_MAP_READ);
    exporter_->next_instant();
    GstFlowReturn flow = GST_FLOW_OK;
    for (const auto& output : outputs()) {
      if (gst_pad_is_linked(output->pad.get()) == FALSE) {
        flow = combine(output, GST_FLOW_NOT_LINKED);
        continue;
      }
      if (output->part != Part::kPanel && output->view >= geometry->format.views) {
        throw InvalidInput(text("there is a pad ", GST_PAD_NAME(output->pad.get()),
                                ", but the stream's views are 0 to ", geometry->format.views - 1));
      }
      BufferRef out =
          output->part == Part::kPanel   ? make_panel(*output, buffer.get(), geometry->format)
          : output->part == Part::kDepth ? make_depth(*output, *geometry, views.picture())
                                         : make_view(*output, geometry->format, views.picture());
      if (!out) continue;
      gst_buffer_copy_into(out.get(), buffer.get(), kTimesAndFlags, 0, -1);
      copy_lasting_metas(out.get(), buffer.get());
      flow = combine(output, gst_pad_push(output->pad.get(), out.release()));
    }
    return flow;
  }

 private:
  std::vector<std::shared_ptr<Output>> outputs() const {
    const std::lock_guard lock(mutex_);
    return outputs_;
  }

  /// What all pads say together, now that one has said `flow`.
  GstFlowReturn combine(const std::shared_ptr<Output>& output, GstFlowReturn flow) {
    const std::lock_guard lock(mutex_);
    // A pad that was released meanwhile is flushing, which must not stop the others.
    if (std::find(outputs_.begin(), outputs_.end(), output) == outputs_.end()) return GST_FLOW_OK;
    return gst_flow_combiner_update_pad_flow(flows_.get(), output->pad.get(), flow);
  }

  void reset_flows() {
    const std::lock_guard lock(mutex_);
    gst_flow_combiner_reset(flows_.get());
  }

  /// Each pad is a stream of its own, in the group of the one that comes in.
  static void start_stream(const Output& output, GstEvent* incoming) {
    const gchar* id = "mvdsplit";
    guint group = GST_GROUP_ID_INVALID;
    if (incoming != nullptr) {
      gst_event_parse_stream_start(incoming, &id);
      gst_event_parse_group_id(incoming, &group);
    }
    EventRef start(
        gst_event_new_stream_start(text(id, "/", GST_PAD_NAME(output.pad.get())).c_str()));
    if (group != GST_GROUP_ID_INVALID) gst_event_set_group_id(start.get(), group);
    output.push(std::move(start));
  }
  void start_stream(const Output& output) const {
    start_stream(output,
                 EventRef(gst_pad_get_sticky_event(sink_, GST_EVENT_STREAM_START, 0)).get());
  }

  /// A buffer for `info`, after the events that must go before it.
  BufferRef take_buffer(Output& output, const GstVideoInfo& info) const {
    const bool begins = !output.has_begun();
    if (begins) start_stream(output);
    if (output.pool.configure(info) || begins) output.push(output.pool.caps_event());
    if (begins) {
      const auto repeat = [](GstPad* /*pad*/, GstEvent** event, gpointer to) -> gboolean {
        const GstEventType type = GST_EVENT_TYPE(*event);
        if (type != GST_EVENT_STREAM_START && type != GST_EVENT_CAPS) {
          gst_pad_push_event(GST_PAD(to), gst_event_ref(*event));
        }
        return TRUE;
      };
      gst_pad_sticky_events_foreach(sink_, repeat, output.pad.get());
    }
    return output.pool.take();
  }

  BufferRef make_view(Output& output, const StreamFormat& format, const ConstPicture& views) const {
    BufferRef out = take_buffer(output, side_by_side_info(format, 1));
    copy_view(side_by_side_part(views, output.view, format.views),
              Frame(output.pool.info(), out.get(), GST_MAP_WRITE).picture());
    return out;
  }

  /// Null until the panel has had a picture.
  BufferRef make_panel(Output& output, GstBuffer* in, const StreamFormat& format) const {
    if (auto fresh = panels_of(in)[output.view]) output.panel = std::move(fresh);
    if (!output.panel) return nullptr;
    const GstVideoInfo given = video_info(gst_sample_get_caps(output.panel.get()));
    GstVideoInfo info = given;
    info.fps_n = format.frame_rate.numerator;
    info.fps_d = format.frame_rate.denominator;
    BufferRef out = take_buffer(output, info);
    copy(Frame(given, gst_sample_get_buffer(output.panel.get()), GST_MAP_READ).picture(),
         Frame(info, out.get(), GST_MAP_WRITE).picture());
    return out;
  }

  void check_panels() const {
    for (const auto& output : outputs()) {
      if (output->part == Part::kPanel && !output->panel &&
          gst_pad_has_current_caps(sink_) != FALSE && gst_pad_is_linked(output->pad.get()) != FALSE)
        warn(text("the stream had no panel ", output->view));
    }
  }

  DepthFormat format_for(Output& output, const StreamFormat& format) const {
    if (gst_pad_check_reconfigure(output.pad.get()) != FALSE || !output.wanted) {
      output.wanted = preferred_samples(output.pad.get());
    }
    return estimate_format(
        format, output.view, *output.wanted,
        properties().flag("millimetres") ? DepthUnits::kMillimetres : DepthUnits::kDisparity,
        static_cast<float>(properties().real("disparity-scale")));
  }

  BufferRef make_depth(Output& output, const Geometry& geometry, const ConstPicture& views) {
    StreamFormat format = geometry.format;
    if (format.depth.view_mask == 0) {
      format.depth = format_for(output, format);
      validate_depth(format);
    }
    const DepthFormat& depth = format.depth;
    BufferRef out = take_buffer(output, video_info(format, kGreys[static_cast<int>(depth.samples)],
                                                   depth.width, depth.height));
    add_depth_meta(out.get(), format);
    const Frame map(output.pool.info(), out.get(), GST_MAP_WRITE);
    if (geometry.format.depth.has(output.view)) {
      export_sent_depth(geometry, output.view, map.plane(0), *workers_);
    } else {
      exporter_->export_estimate(geometry, format, views, output.view,
                                 properties().integer("match-width"), map.plane(0), *workers_);
    }
    return out;
  }

  GstPad* sink_;
  RestoredInput input_;
  std::shared_ptr<Workers> workers_;
  std::unique_ptr<DepthExporter> exporter_;

  mutable std::mutex mutex_;
  std::vector<std::shared_ptr<Output>> outputs_;
  std::unique_ptr<GstFlowCombiner, Calls<gst_flow_combiner_free>> flows_{gst_flow_combiner_new()};
};

Specs split_properties() {
  return {
      real_spec("disparity-scale",
                "For a stream without depth: pixels of disparity for each step of a value; 0 is "
                "1/16 for GRAY16 and 1 for GRAY8",
                0, 1e3, 0),
      flag_spec("millimetres",
                "For a stream without depth: give distance, by the sender's focal-length and "
                "baseline",
                false),
      match_width_spec(), threads_spec()};
}

}  // namespace

const ElementClass& mvdsplit_class() {
  static const ElementClass description{
      "mvdsplit",
      "GstMvdSplit",
      "Multiview splitter",
      "Demuxer/Video",
      "Outputs single views, their sent or estimated depth, and panels",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, kRestoredCaps},
       {"view_%u", GST_PAD_SRC, GST_PAD_REQUEST, kRestoredCaps},
       {"depth_%u", GST_PAD_SRC, GST_PAD_REQUEST, kDepthCaps},
       {"panel_%u", GST_PAD_SRC, GST_PAD_REQUEST, kRestoredCaps}},
      split_properties,
      create<Split>};
  return description;
}

}  // namespace mvd::gst
