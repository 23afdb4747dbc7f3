// etaextract: fits the fusion weights on what the encoder made, against the originals, and
// writes them into the stream.
//
//   gst-launch-1.0 mvdtestsrc ! mvdcompdown ! x264enc tune=zerolatency ! etaextract !
//       filesink location=stereo.h264
#include "sender/etaextract.h"

#include <cmath>
#include <deque>
#include <utility>

#include "common/coded.h"
#include "common/consumer_event.h"
#include "common/i420_reader.h"
#include "common/local_decoder.h"
#include "common/metas.h"
#include "common/video.h"
#include "foreign/plan_query.h"
#include "sender/coded_output.h"
#include "sender/downstream.h"
#include "sender/fit_properties.h"
#include "sender/sender_stats.h"

#define GST_CAT_DEFAULT category()

namespace mvd::gst {
namespace {

/// An access unit, or an event that must keep its place among them.
struct Waiting {
  EventRef event{};
  BufferRef unit{};
  bool in_marker = false;
};

class EtaExtract : public Element {
 public:
  explicit EtaExtract(GstElement* self)
      : Element(self), source_(add_pad("src")), sink_(add_pad("sink")) {
    GST_PAD_SET_PROXY_CAPS(sink_);
    consumer_api();  // Other sinks look it up by its name.
  }

  void start() override {
    if (!marker_) marker_ = std::make_shared<Marker>(properties().integer("n-threads"));
    work_ = std::make_unique<Work>(*marker_);
    doubt_audience();
    stats_.set({});
    settings_changed_ = true;
    latency_ = 0;
  }

  void stop() override {
    work_.reset();
    marker_.reset();
    set_feedback(nullptr);
  }

  void set_marker(std::shared_ptr<Marker> marker) { marker_ = std::move(marker); }

  void changed(const char* /*name*/, const GValue* /*value*/) override { settings_changed_ = true; }

  Structure stats() const override { return stats_.structure(true); }

  /// Before rtpbin, rtph264pay takes any profile but names baseline first, and x264enc would obey.
  static void drop_wish_for_baseline(GstQuery* query) {
    GstCaps* wanted = nullptr;
    gst_query_parse_caps_result(query, &wanted);
    const CapsRef rest(gst_caps_new_empty());
    for (guint k = 0; k < gst_caps_get_size(wanted); ++k) {
      const GstStructure* fields = gst_caps_get_structure(wanted, k);
      if (g_strcmp0(gst_structure_get_string(fields, "profile"), "constrained-baseline") != 0) {
        gst_caps_append(rest.get(), gst_caps_copy_nth(wanted, k));
      }
    }
    if (gst_caps_is_empty(rest.get()) == FALSE) gst_query_set_caps_result(query, rest.get());
  }

  bool sink_query(GstPad* pad, GstQuery* query) override {
    if (GST_QUERY_TYPE(query) == GST_QUERY_CAPS) {
      if (!forward(pad, query)) return false;
      drop_wish_for_baseline(query);
      return true;
    }
    return answer_downstream_query(query, method_of(properties()), source_) || forward(pad, query);
  }

  bool source_query(GstPad* pad, GstQuery* query) override {
    if (!forward(pad, query)) return false;
    if (GST_QUERY_TYPE(query) == GST_QUERY_LATENCY) add_latency(query, latency_, latency_);
    return true;
  }

  bool source_event(GstPad* pad, EventRef event) override {
    if (GST_EVENT_TYPE(event.get()) == GST_EVENT_RECONFIGURE) doubt_audience();
    {
      // The Sender places keyframes, so a request must not reach an encoder element.
      const std::lock_guard lock(feedback_mutex_);
      if (feedback_ && take_keyframe_request(event.get(), *feedback_)) return true;
    }
    return forward(pad, std::move(event));
  }

  bool sink_event(GstPad* pad, EventRef event) override {
    if (!GST_EVENT_IS_SERIALIZED(event.get())) return forward(pad, std::move(event));
    switch (GST_EVENT_TYPE(event.get())) {
      case GST_EVENT_FLUSH_STOP:
        for (Waiting& waiting : std::exchange(work_->fifo, {})) {
          if (waiting.event && GST_EVENT_TYPE(waiting.event.get()) == GST_EVENT_CAPS) {
            gst_pad_store_sticky_event(source_, waiting.event.get());
          }
        }
        work_->decoder.reset();
        work_->marker.restart();
        doubt_audience();
        return forward(pad, std::move(event));
      case GST_EVENT_EOS:
        if (work_->decoder) collect(work_->decoder->finish());
        work_->decoder.reset();
        work_->marker.finish();
        release();
        break;
      case GST_EVENT_STREAM_START:
        // An encoder that was started again with new settings goes on with the same stream.
        if (is_repeated_start(event.get())) return true;
        break;
      case GST_EVENT_CAPS:
        event = take_caps(event.get());
        break;
      default:
        break;
    }
    if (work_->fifo.empty()) return forward(pad, std::move(event));
    work_->fifo.push_back({std::move(event)});
    return true;
  }

  GstFlowReturn chain(GstPad* /*pad*/, BufferRef buffer) override {
    Work& work = *work_;
    if (!work.caps) return GST_FLOW_NOT_NEGOTIATED;
    if (settings_changed_.exchange(false)) work.marker.configure(fit_settings(properties()));
    const std::shared_ptr<const PlannedPicture> picture = mark(buffer);
    if (const auto own = cargo<Reconstructed>(buffer.get()); own && picture) {
      work.marker.add_reconstructed(*picture, own->decoded);
    } else if (picture) {
      decode(buffer.get(), *picture);
    }
    work.fifo.push_back({nullptr, std::move(buffer), picture != nullptr});
    return release();
  }

 private:
  struct Work {
    explicit Work(Marker& its_marker) : marker(its_marker) {}

    Marker& marker;
    bool has_pushed = false;
    CapsRef caps;
    std::unique_ptr<LocalDecoder> decoder;
    StreamFormat decoded_format;
    I420Reader reader{1};  // It converts few pictures.
    std::deque<Waiting> fifo;
    uint64_t next_report = 0;
    std::optional<StreamFormat> reported;
  };

  void set_feedback(std::shared_ptr<Feedback> feedback) {
    const std::lock_guard lock(feedback_mutex_);
    feedback_ = std::move(feedback);
  }

  /// A new branch may be a recording, which gets every frame until the next look.
  void doubt_audience() {
    const std::lock_guard lock(feedback_mutex_);
    knows_audience_ = false;
    if (feedback_) feedback_->set_unannounced(true);
  }

  /// Before a unit is pushed. The query would wait for good behind one that a sink holds to
  /// preroll.
  void look_at_audience() {
    const bool may_wait =
        !std::exchange(work_->has_pushed, true) || GST_STATE(self()) == GST_STATE_PLAYING;
    std::unique_lock lock(feedback_mutex_);
    if (knows_audience_ || !may_wait || !feedback_ || !feedback_->has_link()) return;
    knows_audience_ = true;
    lock.unlock();
    const bool all = all_announce_themselves(source_);
    GST_INFO_OBJECT(self(), "%s",
                    all ? "every consumer announces itself"
                        : "some consumer does not announce itself, so it gets every frame");
    lock.lock();
    if (knows_audience_) feedback_->set_unannounced(!all);
  }

  bool is_repeated_start(GstEvent* event) const {
    const EventRef sent(gst_pad_get_sticky_event(source_, GST_EVENT_STREAM_START, 0));
    return sent && !GST_PAD_IS_EOS(source_) &&
           GST_EVENT_SEQNUM(sent.get()) == GST_EVENT_SEQNUM(event);
  }

  /// The caps claim no stereo, even where the stream does. Matroska would get a stereo mode from
  /// them, and with one, ffmpeg and VLC take its display size differently.
  EventRef take_caps(GstEvent* event) {
    GstCaps* given = nullptr;
    gst_event_parse_caps(event, &given);
    work_->caps.reset(gst_caps_copy(given));
    gst_structure_remove_field(gst_caps_get_structure(work_->caps.get(), 0), "multiview-flags");
    gst_caps_set_simple(work_->caps.get(), "multiview-mode", G_TYPE_STRING, "mono", nullptr);
    if (work_->decoder) work_->decoder->set_caps(work_->caps.get());
    return EventRef(gst_event_new_caps(work_->caps.get()));
  }

  /// For a unit whose encoder has dropped its metas: gives it those back, and its true time.
  std::shared_ptr<const PlannedPicture> recover(BufferRef& unit) const {
    const EventRef event(gst_pad_get_sticky_event(sink_, GST_EVENT_SEGMENT, 0));
    const GstSegment* segment = nullptr;
    if (event) gst_event_parse_segment(event.get(), &segment);
    if (segment == nullptr || segment->format != GST_FORMAT_TIME) return nullptr;
    const GstClockTime given = GST_BUFFER_PTS(unit.get());
    auto picture =
        ask_for_plan(sink_, gst_segment_to_running_time(segment, GST_FORMAT_TIME, given));
    if (!picture) return nullptr;
    unit = writable(std::move(unit));
    const GstClockTime shown =
        gst_segment_position_from_running_time(segment, GST_FORMAT_TIME, picture->time());
    stamp(unit.get(), *picture);
    GST_BUFFER_PTS(unit.get()) = shown;
    GstClockTime& decoded = GST_BUFFER_DTS(unit.get());
    const bool is_earlier = GST_CLOCK_TIME_IS_VALID(given) && decoded < given;
    decoded = is_earlier ? shown - std::min(given - decoded, shown) : shown;
    return picture;
  }

  /// Gives the unit to the Marker. Null if it holds no picture.
  std::shared_ptr<const PlannedPicture> mark(BufferRef& buffer) {
    const Framing framing = framing_of(work_->caps.get());
    const AccessUnitContent content = read_access_unit(MappedBytes(buffer.get()).get(), framing);
    if (!content.has_slice) return nullptr;
    auto picture = cargo<PlannedPicture>(buffer.get());
    if (const auto own = cargo<Reconstructed>(buffer.get())) picture = {own, &own->planned};
    if (!picture) picture = recover(buffer);
    if (!picture) throw InvalidInput("these pictures did not come from mvdcompdown");
    const MappedBytes bytes(buffer.get());
    const Plan& plan = *picture->plan;
    GST_LOG_OBJECT(self(), "picture %d of instant %" G_GUINT64_FORMAT ", %" G_GSIZE_FORMAT " bytes",
                   picture->index, plan.instant, bytes.get().size());
    int width = 0;
    int height = 0;
    if (gst_structure_get(gst_caps_get_structure(work_->caps.get(), 0), "width", G_TYPE_INT, &width,
                          "height", G_TYPE_INT, &height, nullptr) != FALSE) {
      check_coded_size(width, height, plan.arrangement);
    }
    set_feedback(plan.feedback);
    work_->marker.add({*picture, bytes.get(), framing, content});
    return picture;
  }

  void decode(GstBuffer* unit, const PlannedPicture& picture) {
    Work& work = *work_;
    if (work.decoder && work.decoded_format != picture.plan->format) {
      collect(work.decoder->finish());
      work.decoder.reset();
    }
    work.decoded_format = picture.plan->format;
    if (!work.marker.needs_pictures()) {
      work.decoder.reset();
      return;
    }
    if (!work.decoder) work.decoder = std::make_unique<LocalDecoder>(work.caps.get());
    collect(work.decoder->decode(unit, picture.id()));
    // The delay is that of the decoder's reordering, which shows only once pictures flow.
    const auto delay =
        work.marker.instants_held() *
        static_cast<GstClockTime>(GST_SECOND / instants_a_second(picture.plan->format));
    if (delay <= latency_) return;
    latency_ = delay;
    gst_element_post_message(self(), gst_message_new_latency(GST_OBJECT(self())));
  }

  void collect(const std::vector<LocalDecoder::Output>& outputs) {
    for (const auto& [id, buffer, info] : outputs) {
      Marker& marker = work_->marker;
      marker.add_picture(
          id, marker.awaits(id) ? work_->reader.read(info, buffer.get()) : HeldPicture());
    }
  }

  GstFlowReturn release() {
    GstFlowReturn flow = GST_FLOW_OK;
    while (!work_->fifo.empty()) {
      std::optional<MarkedUnit> marked;
      if (work_->fifo.front().in_marker) {
        marked = work_->marker.take();
        if (!marked) break;
      }
      Waiting waiting = std::move(work_->fifo.front());
      work_->fifo.pop_front();
      if (marked) waiting.unit = complete(std::move(waiting.unit), *marked);
      if (waiting.event) {
        gst_pad_push_event(source_, waiting.event.release());
      } else if (flow == GST_FLOW_OK) {
        look_at_audience();
        flow = gst_pad_push(source_, waiting.unit.release());
      }
    }
    return flow;
  }

  BufferRef complete(BufferRef unit, const MarkedUnit& marked) {
    unit = writable(std::move(unit));
    if (marked.rewritten) {
      const BufferRef written(gst_buffer_new_memdup(marked.bytes.data(), marked.bytes.size()));
      gst_buffer_replace_all_memory(unit.get(), gst_buffer_get_all_memory(written.get()));
    }
    const SenderCounts& counts = work_->marker.counts();
    remove_cargo(unit.get());
    set_eta_meta(unit.get(), counts.recipe);
    stats_.set(counts);
    const StreamFormat& format = counts.recipe->format;
    if (counts.instants >= work_->next_report || work_->reported != format) {
      work_->next_report =
          counts.instants + static_cast<uint64_t>(std::ceil(instants_a_second(format)));
      work_->reported = format;
      inform(stats_.structure(false));
    }
    return unit;
  }

  GstPad* source_;
  GstPad* sink_;
  std::shared_ptr<Marker> marker_;
  std::unique_ptr<Work> work_;  // The streaming thread's, from start to stop.
  SenderStats stats_;
  std::atomic<GstClockTime> latency_ = 0;
  std::atomic<bool> settings_changed_ = false;

  std::mutex feedback_mutex_;
  std::shared_ptr<Feedback> feedback_;
  bool knows_audience_ = false;
};

}  // namespace

void lend_second_stage(GstElement* etaextract, const std::shared_ptr<Sender>& sender) {
  static_cast<EtaExtract&>(Element::of(etaextract)).set_marker({sender, &sender->marker()});
}

const ElementClass& etaextract_class() {
  static const ElementClass description{
      "etaextract",
      "GstEtaExtract",
      "Multiview weight fitter",
      "Filter/Video",
      "Fits the fusion weights against the originals, and writes them into the coded stream",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, kAccessUnitCaps},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, kAccessUnitCaps}},
      [] {
        return merged({fit_properties(), {threads_spec(), stats_spec()}});
      },
      create<EtaExtract>};
  return description;
}

}  // namespace mvd::gst
