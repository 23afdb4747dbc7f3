// mvdwarp: unpacks decoded pictures, finds the disparity, and warps each view's neighbours onto it.
// Only ddfufuse can read its output.
//
//   gst-launch-1.0 mvdtestsrc ! mvdenc ! etaparse ! avdec_h264 ! mvdwarp ! ddfufuse ! fakesink
#include "receiver/mvdwarp.h"

#include <atomic>

#include "common/custom_query.h"
#include "common/i420_reader.h"
#include "common/lasting_metas.h"
#include "common/metas.h"
#include "common/source_pad.h"
#include "image/error.h"
#include "receiver/cargo.h"
#include "receiver/etaparse.h"
#include "receiver/panels.h"
#include "receiver/restorer.h"

#define GST_CAT_DEFAULT category()

namespace mvd::gst {
namespace {

class Warp : public Element {
 public:
  explicit Warp(GstElement* self)
      : Element(self), sink_(add_pad("sink")), source_(add_pad("src")) {}

  void start() override {
    const std::lock_guard lock(mutex_);
    work_ = std::make_unique<Work>(properties().integer("n-threads"));
  }

  void stop() override {
    const std::lock_guard lock(mutex_);
    if (work_) last_counts_ = work_->restorer.counts();
    work_.reset();
    plain_.reset();
    source_.reset();
  }

  bool sink_query(GstPad* pad, GstQuery* query) override {
    // A decoder that asks either wants its buffers back.
    const GstQueryType type = GST_QUERY_TYPE(query);
    if ((type == GST_QUERY_ALLOCATION || type == GST_QUERY_DRAIN) && work_)
      work_->restorer.release();
    if (type == GST_QUERY_ALLOCATION) return accept_video_meta(query);
    return answer_from_template(pad, query) || forward(pad, query);
  }

  bool sink_event(GstPad* /*pad*/, EventRef event) override {
    switch (GST_EVENT_TYPE(event.get())) {
      case GST_EVENT_CAPS: {
        GstCaps* caps = nullptr;
        gst_event_parse_caps(event.get(), &caps);
        work_->info = video_info(caps);
        work_->caps.reset(gst_caps_ref(caps));
        return true;
      }
      case GST_EVENT_FLUSH_STOP:
        work_->restorer.restart();
        work_->panels = {};
        break;
      case GST_EVENT_SEGMENT:
        // A new one can fall between the pictures of an instant.
        gst_event_copy_segment(event.get(), &work_->segment);
        break;
      case GST_EVENT_STREAM_START:
      case GST_EVENT_EOS:
        work_->restorer.finish();
        pass_on_wishes();
        break;
      default:
        break;
    }
    return source_.push(std::move(event));
  }

  /// QoS ends here: a decoder that skipped late pictures would skip one view alone.
  bool source_event(GstPad* pad, EventRef event) override {
    if (gst_event_has_name(event.get(), kShowEvent) != FALSE) {
      gboolean matches = FALSE;
      gst_structure_get_boolean(gst_event_get_structure(event.get()), "matches", &matches);
      shows_matches_ = matches != FALSE;
      return true;
    }
    if (GST_EVENT_TYPE(event.get()) != GST_EVENT_QOS) return forward(pad, std::move(event));
    GstQOSType type = GST_QOS_TYPE_OVERFLOW;
    GstClockTimeDiff lateness = 0;
    GstClockTime time = 0;
    gst_event_parse_qos(event.get(), &type, nullptr, &lateness, &time);
    const std::optional<int64_t> due = nanoseconds(time);
    const std::lock_guard lock(mutex_);
    if (work_ && due && type != GST_QOS_TYPE_THROTTLE && properties().flag("qos")) {
      lateness_ = lateness;
      work_->restorer.report_lateness(*due, lateness);
    }
    return true;
  }

  Structure stats() const override {
    const std::lock_guard lock(mutex_);
    const Restorer::Counts counts = work_ ? work_->restorer.counts() : last_counts_;
    return Structure(gst_structure_new(
        "mvd-receiver", "instants-incomplete", G_TYPE_UINT64, counts.incomplete,
        "instants-withheld", G_TYPE_UINT64, counts.withheld, "qos-interpolated", G_TYPE_UINT64,
        counts.interpolated, "qos-dropped", G_TYPE_UINT64, counts.dropped, "instants-repeated",
        G_TYPE_UINT64, counts.repeated, nullptr));
  }

  GstFlowReturn chain(GstPad* /*pad*/, BufferRef buffer) override {
    Work& work = *work_;
    if (!work.caps) return GST_FLOW_NOT_NEGOTIATED;
    const std::shared_ptr<const Label> label = label_of(buffer.get());
    if (!label) return GST_FLOW_OK;
    if (!label->recipe) return pass(std::move(buffer));
    BufferRef times = times_of(buffer.get(), *label);
    if (label->attachments && properties().flag("panels"))
      add_panels(times.get(), *label->attachments);
    DecodedPicture picture{label, work.reader.read(work.info, buffer.get()), due(buffer.get()),
                           std::move(times)};
    buffer.reset();
    work.restorer.set_always_match(properties().flag("always-match") || shows_matches_);
    std::optional<Restorer::Whole> whole = work.restorer.add(std::move(picture), *work.workers);
    pass_on_wishes();
    if (!whole) return GST_FLOW_OK;
    BufferRef out(gst_buffer_copy(static_cast<const GstBuffer*>(whole->context.get())));
    if (!whole->warped) return report_drop(out.get());
    set_cargo(out.get(), std::make_shared<WarpedInstant>(std::move(*whole->warped)));
    use_caps(CapsRef(gst_caps_new_empty_simple(kWarpedCaps)).get());
    return source_.push(std::move(out));
  }

 private:
  struct Work {
    explicit Work(int threads) : workers(Workers::shared(threads)), reader(threads) {
      gst_segment_init(&segment, GST_FORMAT_TIME);
    }

    std::shared_ptr<Workers> workers;
    Restorer restorer;
    PanelDecoders panels;
    I420Reader reader;
    CapsRef caps;
    GstVideoInfo info{};
    GstSegment segment{};
    CapsRef sent_caps;
  };

  void add_panels(GstBuffer* times, const Attachments& attachments) const {
    // All together keep to the limit.
    add_panel_meta(
        times, work_->panels.decode(attachments,
                                    std::max(properties().integer("max-pixels") / kMaxPanels, 1),
                                    properties().integer("n-threads")));
    if (const std::string complaint = work_->panels.take_complaint(); !complaint.empty())
      warn(complaint);
  }

  void pass_on_wishes() const {
    if (const std::string complaint = work_->restorer.take_complaint(); !complaint.empty())
      warn(complaint);
    if (!work_->restorer.take_wish_for_keyframe()) return;
    GST_INFO_OBJECT(self(),
                    "asking for a keyframe: a view is lost, and the others would inherit that");
    gst_pad_push_event(sink_,
                       gst_video_event_new_upstream_force_key_unit(GST_CLOCK_TIME_NONE, TRUE, 0));
  }

  std::optional<int64_t> due(GstBuffer* buffer) const {
    if (work_->segment.format != GST_FORMAT_TIME) return std::nullopt;
    return nanoseconds(
        gst_segment_to_running_time(&work_->segment, GST_FORMAT_TIME, GST_BUFFER_PTS(buffer)));
  }

  /// An empty buffer with the times, flags and metas of the instant that starts with `picture`.
  static BufferRef times_of(GstBuffer* picture, const Label& label) {
    BufferRef times(gst_buffer_new());
    gst_buffer_copy_into(times.get(), picture, kTimesAndFlags, 0, -1);
    copy_lasting_metas(times.get(), picture);
    set_frame_meta(times.get(), label.attachments.get());
    const Fraction rate = label.recipe->format.frame_rate;
    if (label.pictures() > 1) {
      GST_BUFFER_DURATION(times.get()) =
          rate.numerator == 0 ? GST_CLOCK_TIME_NONE
                              : gst_util_uint64_scale(GST_SECOND, rate.denominator, rate.numerator);
    }
    return times;
  }

  GstFlowReturn report_drop(GstBuffer* buffer) const {
    const GstClockTime pts = GST_BUFFER_PTS(buffer);
    const GstSegment* segment = &work_->segment;
    GstMessage* message = gst_message_new_qos(
        GST_OBJECT(self()), FALSE, gst_segment_to_running_time(segment, GST_FORMAT_TIME, pts),
        gst_segment_to_stream_time(segment, GST_FORMAT_TIME, pts), pts,
        GST_BUFFER_DURATION(buffer));
    const Restorer::Counts counts = work_->restorer.counts();
    gst_message_set_qos_values(message, lateness_, 1, 0);
    gst_message_set_qos_stats(message, GST_FORMAT_BUFFERS, counts.shown, counts.dropped);
    gst_element_post_message(self(), message);
    return GST_FLOW_OK;
  }

  std::shared_ptr<const Label> label_of(GstBuffer* buffer) const {
    if (auto coded = cargo<Label>(buffer)) return coded;
    const QueryRef query = new_query(kCargoQuery, "pts", G_TYPE_UINT64, GST_BUFFER_PTS(buffer));
    if (gst_pad_peer_query(sink_, query.get()) == FALSE) {
      throw InvalidInput("this video has no side data; put etaparse before the decoder");
    }
    return cargo<Label>(gst_value_get_buffer(
        gst_structure_get_value(gst_query_get_structure(query.get()), "buffer")));
  }

  void use_caps(GstCaps* caps) {
    if (work_->sent_caps && gst_caps_is_equal(work_->sent_caps.get(), caps) != FALSE) return;
    work_->sent_caps.reset(gst_caps_ref(caps));
    source_.push_caps(EventRef(gst_event_new_caps(caps)));
  }

  /// An ordinary picture. The decoder was promised that any strides will do, and downstream has not
  /// said so.
  GstFlowReturn pass(BufferRef buffer) {
    if (!work_->restorer.admits(due(buffer.get()))) return report_drop(buffer.get());
    use_caps(work_->caps.get());
    plain_.configure(work_->info);
    BufferRef packed = plain_.take();
    gst_video_frame_copy(Frame(work_->info, packed.get(), GST_MAP_WRITE).get(),
                         Frame(work_->info, buffer.get(), GST_MAP_READ).get());
    gst_buffer_copy_into(packed.get(), buffer.get(), kTimesAndFlags, 0, -1);
    copy_lasting_metas(packed.get(), buffer.get());
    return source_.push(std::move(packed));
  }

  GstPad* sink_;
  SourcePad source_;
  OutputPool plain_;
  std::atomic<GstClockTimeDiff> lateness_ = 0;
  std::atomic<bool> shows_matches_ = false;

  mutable std::mutex mutex_;    // For all but the streaming thread.
  std::unique_ptr<Work> work_;  // From start to stop.
  Restorer::Counts last_counts_;
};

}  // namespace

const ElementClass& mvdwarp_class() {
  static const ElementClass description{
      "mvdwarp",
      "GstMvdWarp",
      "Multiview warper",
      "Filter/Video",
      "Unpacks the views, finds their disparity, and warps each one's neighbours onto it",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_VIDEO_CAPS_MAKE(GST_VIDEO_FORMATS_ALL)},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, kWarpedOrRawCaps}},
      [] {
        return Specs{
            flag_spec("qos", "When the sink is late, leave out fusion, and then whole instants",
                      true),
            flag_spec(
                "always-match",
                "Find the disparity even where the stream says that fusion gains nothing by it",
                false),
            flag_spec("panels", "Restore the other cameras that the stream has beside its views",
                      true),
            max_pixels_spec(),
            threads_spec(),
            stats_spec()};
      },
      create<Warp>};
  return description;
}

}  // namespace mvd::gst
