// etaextract: decodes what the encoder made, fits the fusion weights against the originals, and
// writes them into the stream.
//
//   gst-launch-1.0 mvdtestsrc ! mvdcompdown ! x264enc tune=zerolatency ! etaextract !
//       filesink location=stereo.h264
//
// An instant that is to be measured waits in a FIFO, with all that follows it, until its pictures
// have come back from the local decoder.
#include "sender/etaextract.h"

#include <cmath>
#include <deque>
#include <utility>

#include "choice/chooser.h"
#include "common/coded.h"
#include "common/metas.h"
#include "common/video.h"
#include "sender/cargo.h"
#include "sender/fit_properties.h"
#include "sender/local_decoder.h"
#include "sender/sender_stats.h"

#define GST_CAT_DEFAULT category()

namespace mvd::gst {
namespace {

constexpr size_t kLongestFifo = 17 * kMaxViews;

/// An access unit, or an event that must keep its place among them.
struct Waiting {
  EventRef event{};
  BufferRef unit{};
  Framing framing{};
  std::shared_ptr<const PackedPicture> packed{};
  bool keyframe = false;
  bool awaits_pictures = false;
  std::vector<LocalDecoder::Output> pictures{};
};

void check_size(int width, int height, const Arrangement& packed) {
  if (width == packed.width && height == packed.height) return;
  throw InvalidInput(text("the coded picture is ", width, "x", height,
                          ", but mvdcompdown packed it as ", packed.width, "x", packed.height,
                          "; scale before mvdcompdown, not after"));
}

class EtaExtract : public Element {
 public:
  explicit EtaExtract(GstElement* self) : Element(self), source_(add_pad("src")) {
    GST_PAD_SET_PROXY_CAPS(add_pad("sink"));
  }

  void start() override {
    work_ = std::make_unique<Work>(properties().integer("n-threads"));
    stats_.reset();
    latency_ = 0;
  }

  void stop() override {
    work_.reset();
    set_feedback(nullptr);
  }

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
    const GstStructure* asked = gst_query_get_structure(query);
    if (asked == nullptr || gst_structure_has_name(asked, kMethodQuery) == FALSE) {
      return forward(pad, query);
    }
    gst_structure_set(gst_query_writable_structure(query), "method", G_TYPE_INT,
                      static_cast<int>(method_of(properties())), nullptr);
    return true;
  }

  bool source_query(GstPad* pad, GstQuery* query) override {
    if (!forward(pad, query)) return false;
    if (GST_QUERY_TYPE(query) != GST_QUERY_LATENCY) return true;
    gboolean live = FALSE;
    GstClockTime least = 0;
    GstClockTime most = 0;
    gst_query_parse_latency(query, &live, &least, &most);
    const GstClockTime ours = latency_;
    gst_query_set_latency(query, live, least + ours,
                          GST_CLOCK_TIME_IS_VALID(most) ? most + ours : most);
    return true;
  }

  bool source_event(GstPad* pad, EventRef event) override {
    GstClockTime time = GST_CLOCK_TIME_NONE;
    guint count = 0;
    if (gst_video_event_parse_upstream_force_key_unit(event.get(), &time, nullptr, &count) !=
            FALSE &&
        want_keyframe(time, count)) {
      return true;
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
        work_->fitter.reset();
        return forward(pad, std::move(event));
      case GST_EVENT_EOS:
        finish_decoding();
        work_->fitter.reset();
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
    const Framing framing = framing_of(work.caps.get());
    const AccessUnitContent content = read_access_unit(MappedBytes(buffer.get()).get(), framing);
    Waiting waiting{nullptr, std::move(buffer), framing};
    if (content.has_slice) {
      waiting.packed = cargo<PackedPicture>(waiting.unit.get());
      if (!waiting.packed) {
        throw InvalidInput(
            "these pictures did not come from mvdcompdown, or the encoder dropped their metas");
      }
      waiting.keyframe = content.keyframe;
      GST_LOG_OBJECT(
          self(), "picture %d of instant %" G_GUINT64_FORMAT ", %" G_GSIZE_FORMAT " bytes",
          waiting.packed->index, waiting.packed->instant, gst_buffer_get_size(waiting.unit.get()));
      const GstFlowReturn flow = follow_format(*waiting.packed, content.keyframe);
      if (flow != GST_FLOW_OK) return flow;
      const size_t bytes = gst_buffer_get_size(waiting.unit.get());
      if (waiting.packed->index == 0) {
        waiting.awaits_pictures = work.fitter->plan(content.keyframe, bytes) && work.decoder;
      }
      work.fitter->count(bytes);
    }
    GstBuffer* unit = waiting.unit.get();
    const std::shared_ptr<const PackedPicture> packed = waiting.packed;
    work.fifo.push_back(std::move(waiting));
    if (work.decoder && packed) {
      collect(work.decoder->decode(unit, packed->instant * kMaxViews + packed->index));
      note_delay(*packed);
    }
    if (work.fifo.size() > kLongestFifo) work.fifo.front().awaits_pictures = false;
    const GstFlowReturn flow = release();
    if (work.fitter && !work.fitter->needs_decoder()) work.decoder.reset();
    return flow;
  }

 private:
  struct Work {
    explicit Work(int threads) : workers(threads) {}

    Workers workers;
    CapsRef caps;
    std::unique_ptr<Fitter> fitter;
    std::unique_ptr<LocalDecoder> decoder;
    std::deque<Waiting> fifo;
    uint8_t serial = 0;
    uint64_t next_report = 0;
  };

  void set_feedback(std::shared_ptr<Feedback> feedback) {
    const std::lock_guard lock(feedback_mutex_);
    feedback_ = std::move(feedback);
  }

  /// Asks mvdcompdown for a keyframe. False if no picture has come from it yet.
  bool want_keyframe(GstClockTime running_time = GST_CLOCK_TIME_NONE, guint count = 0) {
    const std::lock_guard lock(feedback_mutex_);
    if (feedback_) feedback_->want_keyframe(running_time, count);
    return feedback_ != nullptr;
  }

  bool is_repeated_start(GstEvent* event) const {
    const EventRef sent(gst_pad_get_sticky_event(source_, GST_EVENT_STREAM_START, 0));
    return sent && !GST_PAD_IS_EOS(source_) &&
           GST_EVENT_SEQNUM(sent.get()) == GST_EVENT_SEQNUM(event);
  }

  /// The packed picture is no stereo format that a stock player could show.
  EventRef take_caps(GstEvent* event) {
    GstCaps* given = nullptr;
    gst_event_parse_caps(event, &given);
    work_->caps.reset(gst_caps_copy(given));
    gst_structure_remove_fields(gst_caps_get_structure(work_->caps.get(), 0), "multiview-mode",
                                "multiview-flags", nullptr);
    if (work_->decoder) work_->decoder->set_caps(work_->caps.get());
    return EventRef(gst_event_new_caps(work_->caps.get()));
  }

  /// Starts afresh for a new format, and for new settings at the keyframe that it asks for.
  GstFlowReturn follow_format(const PackedPicture& packed, bool keyframe) {
    Work& work = *work_;
    set_feedback(packed.feedback);
    const bool same_format = work.fitter && work.fitter->format() == packed.format;
    const bool touched = settings_changed_.exchange(false);
    if (same_format && !touched && !keyframe) return GST_FLOW_OK;
    const FitSettings settings = fit_settings(properties());
    if (same_format && settings == work.fitter->settings()) return GST_FLOW_OK;
    if (same_format && !keyframe) {
      want_keyframe();
      return GST_FLOW_OK;
    }
    int width = 0;
    int height = 0;
    if (gst_structure_get(gst_caps_get_structure(work.caps.get(), 0), "width", G_TYPE_INT, &width,
                          "height", G_TYPE_INT, &height, nullptr) != FALSE) {
      check_size(width, height, arrange(packed.format));
    }
    const GstFlowReturn flow = finish_decoding();
    work.fitter = std::make_unique<Fitter>(packed.format, settings, work.serial);
    work.next_report = 0;
    if (work.fitter->needs_decoder()) {
      work.decoder = std::make_unique<LocalDecoder>(work.caps.get());
    }
    return flow;
  }

  GstFlowReturn finish_decoding() {
    if (work_->decoder) collect(work_->decoder->finish());
    work_->decoder.reset();
    for (Waiting& waiting : work_->fifo) waiting.awaits_pictures = false;
    return release();
  }

  void collect(std::vector<LocalDecoder::Output> outputs) {
    for (LocalDecoder::Output& output : outputs) {
      const uint64_t instant = output.id / kMaxViews;
      const size_t index = output.id % kMaxViews;
      for (Waiting& waiting : work_->fifo) {
        if (!waiting.awaits_pictures || waiting.packed->instant > instant) continue;
        // Pictures come in display order, so one that was passed over will never come.
        if (!output.buffer || waiting.packed->instant < instant ||
            index != waiting.pictures.size()) {
          waiting.awaits_pictures = false;
          continue;
        }
        waiting.pictures.push_back(std::move(output));
        waiting.awaits_pictures = !is_whole(waiting);
        break;
      }
    }
  }

  static bool is_whole(const Waiting& waiting) {
    const StreamFormat& format = waiting.packed->format;
    return std::ssize(waiting.pictures) == (format.packing == Packing::kFrame ? 1 : format.views);
  }

  /// The delay is that of the decoder's reordering, which shows only once pictures flow.
  void note_delay(const PackedPicture& newest) {
    GstClockTime delay = 0;
    bool counting = false;
    for (const Waiting& waiting : work_->fifo) {
      counting |= waiting.awaits_pictures && waiting.packed->instant != newest.instant;
      if (!counting || !waiting.packed || waiting.packed->index != 0) continue;
      delay += static_cast<GstClockTime>(GST_SECOND / instants_a_second(newest.format));
    }
    if (delay <= latency_) return;
    latency_ = delay;
    gst_element_post_message(self(), gst_message_new_latency(GST_OBJECT(self())));
  }

  GstFlowReturn release() {
    GstFlowReturn flow = GST_FLOW_OK;
    while (!work_->fifo.empty() && !work_->fifo.front().awaits_pictures) {
      Waiting waiting = std::move(work_->fifo.front());
      work_->fifo.pop_front();
      if (waiting.event) {
        gst_pad_push_event(source_, waiting.event.release());
      } else if (flow == GST_FLOW_OK) {
        BufferRef unit = waiting.packed ? complete(waiting) : std::move(waiting.unit);
        waiting = Waiting();
        flow = gst_pad_push(source_, unit.release());
      }
    }
    return flow;
  }

  std::optional<Measurement> measure(const Waiting& waiting) {
    if (!is_whole(waiting)) return std::nullopt;
    const Arrangement arrangement = arrange(waiting.packed->format);
    std::array<I420Reader, kMaxViews> readers;
    std::vector<ConstPicture> decoded;
    for (const LocalDecoder::Output& picture : waiting.pictures) {
      check_size(picture.info.width, picture.info.height, arrangement);
      decoded.push_back(readers[decoded.size()].read(picture.info, picture.buffer.get()));
    }
    return work_->fitter->measure(decoded, *waiting.packed->originals, work_->workers);
  }

  /// The access unit with its side data and tag.
  BufferRef complete(Waiting& waiting) {
    const PackedPicture& packed = *waiting.packed;
    Fitter& fitter = *work_->fitter;
    const std::optional<Measurement> measurement = measure(waiting);
    std::vector<uint8_t> payload;
    if (packed.index == 0 || waiting.keyframe || !fitter.recipe()) {
      const auto data = fitter.decide(waiting.keyframe, measurement, packed.expected_noise);
      if (data) payload = write_side_data(*data);
      work_->serial = fitter.next_serial();
    }
    std::optional<PictureTag> tag;
    if (packed.format.packing == Packing::kAlternate) {
      tag = {packed.index, static_cast<int>(packed.instant % PictureTag::kInstants)};
    }
    BufferRef unit = writable(std::move(waiting.unit));
    const size_t before = gst_buffer_get_size(unit.get());
    if (tag || !payload.empty()) {
      const std::vector<uint8_t> bytes =
          write_access_unit(MappedBytes(unit.get()).get(), waiting.framing, payload, tag);
      const BufferRef written(gst_buffer_new_memdup(bytes.data(), bytes.size()));
      gst_buffer_replace_all_memory(unit.get(), gst_buffer_get_all_memory(written.get()));
    }
    remove_cargo(unit.get());
    set_eta_meta(unit.get(), fitter.recipe());
    const size_t after = gst_buffer_get_size(unit.get());
    packed.feedback->report(packed.instant,
                            {measurement ? std::optional(measurement->coding_error) : std::nullopt,
                             static_cast<int64_t>(after) - static_cast<int64_t>(before)});
    stats_.count(fitter, packed.prefilter, packed.index == 0, measurement.has_value(), after,
                 after - std::min(before, after));
    if (packed.instant >= work_->next_report) {
      work_->next_report =
          packed.instant + static_cast<uint64_t>(std::ceil(instants_a_second(packed.format)));
      inform(stats_.structure(false));
    }
    return unit;
  }

  GstPad* source_;
  std::unique_ptr<Work> work_;  // The streaming thread's, from start to stop.
  SenderStats stats_;
  std::atomic<GstClockTime> latency_ = 0;
  std::atomic<bool> settings_changed_ = false;

  std::mutex feedback_mutex_;
  std::shared_ptr<Feedback> feedback_;
};

}  // namespace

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
