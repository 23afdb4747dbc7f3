// mvdsink: one destination, by its address. It fails, reconnects and starts at a keyframe by
// itself, and never holds up a live source, so several can follow a tee with no queues.
//
//   gst-launch-1.0 mvdtestsrc is-live=true ! mvdenc ! mvdsink uri=http://127.0.0.1:8080
#include "net/sink/mvdsink.h"

#include <gst/base/gstbasesink.h>

#include <condition_variable>
#include <thread>
#include <utility>

#include "common/camera_query.h"
#include "common/projection_event.h"
#include "image/error.h"
#include "media/audience_query.h"
#include "media/paced_time.h"
#include "net/page_settings.h"
#include "net/sink/downmix.h"
#include "net/sink/outcome.h"
#include "net/sink/sink_properties.h"
#include "net/sink/sound_track.h"
#if MVD_HAS_PAGE
#include "net/web/monitor.h"
#endif

namespace mvd::gst {
namespace {

constexpr std::chrono::milliseconds kTurn(10);
/// For a file to be finished when the pipeline stops with no end of stream.
constexpr double kStopSeconds = 3;
/// With no picture for this long, what is wrong with a camera is why.
constexpr double kTroubleSeconds = 1;
/// For messages to arrive once the stream has ended.
constexpr double kLastWordsSeconds = 1;
constexpr const char* kSinkCaps =
    "video/x-h264, stream-format=byte-stream, alignment=au; "
    "video/x-h265, stream-format=byte-stream, alignment=au; "
    "application/x-yuv4mpeg; application/octet-stream; image/png; application/x-ply; video/x-ffv; "
    "text/csv";

GstBaseSinkClass* base_class() {
  return GST_BASE_SINK_CLASS(g_type_class_peek(GST_TYPE_BASE_SINK));
}

std::shared_ptr<void> open_monitor(const std::string& address,
                                   [[maybe_unused]] const Voice& voice) {
  if (address.empty()) return nullptr;
#if MVD_HAS_PAGE
  return monitor_at(address, voice);
#else
  throw Unsupported("this copy of mvd has no web server for metrics; build it with -Dweb=enabled");
#endif
}

/// From start to stop.
struct Run {
  Run(const Element& element, const GstCaps* offered)
      : voice(element, Uri(element.properties().string("uri"))),
        desk(std::make_shared<ControlDesk>(element.self())),
        destination(make_destination(voice, sink_settings(element.properties(), desk), offered)),
        nature(destination->nature()) {
    destination->check(offered);
  }

  /// Throws InvalidInput.
  void ask_for_control(const Properties& properties) const {
    if (!properties.flag("control")) return desk->set_token(std::nullopt);
    try {
      desk->set_token(destination->offer_control(
          or_from_environment(properties.string("control-token"), kControlTokenVariable)));
    } catch (...) {
      desk->set_token(std::nullopt);
      throw;
    }
  }

  Voice voice;
  std::shared_ptr<ControlDesk> desk;
  std::unique_ptr<Destination> destination;
  Nature nature;
  std::shared_ptr<Uplink> uplink;
  Supply supply;
  SoundTrack sound;
  DistinctTimes times;
  HeaderKeeper headers;
  GstSegment segment{};  // Of the last picture.
  uint64_t bytes = 0;
  Outcome outcome;
  double announced_at = 0;
  std::optional<guint32> end_number;  // Of the video's EOS event.
  double ended_at = 0;                // When that came.
  bool is_ending = false;
  bool is_done = false;
  double picture_at = steady_seconds();  // Or when one was last held back for a viewer.
  std::shared_ptr<void> monitor;
};

class Sink : public Element {
 public:
  explicit Sink(GstElement* self) : Element(self) {
    // No destination needs a first picture in PAUSED, and behind a tee the wait would need queues.
    gst_base_sink_set_async_enabled(base(), FALSE);
    gst_base_sink_set_last_sample_enabled(base(), FALSE);
  }

  static Sink& of(gpointer element) { return static_cast<Sink&>(Element::of(element)); }

  /// Names the mistakes that show with no port taken and no recording touched.
  void open() override {
    const CapsRef offered = offered_caps();
    Run(*this, offered.get())
        .destination->prepare(only_codec_in(offered.get()), is_sound_offered());
  }

  void start() override {
    auto run = std::make_unique<Run>(*this, offered_caps().get());
    run->uplink = std::make_shared<Uplink>(video_pad(), category(), run->nature.consumer);
    run->destination->start(run->uplink);
    run->ask_for_control(properties());
    run->monitor = open_monitor(properties().string("metrics"), run->voice);
    if (!run->nature.is_network) gst_base_sink_set_sync(base(), FALSE);
    settle(self(), {});
    set_uplink(run->uplink);
    const std::lock_guard lock(mutex_);
    run_ = std::move(run);
    is_stopping_ = is_unlocked_ = is_sound_flushing_ = is_flushed_ = false;
    rewound_ = reached_ = 0;
    is_sound_live_.reset();
    thread_ = std::thread([this] { guarded([this] { tend(); }); });
  }

  void unblock() override {
    if (const auto link = uplink()) link->leave();
    const std::lock_guard lock(mutex_);
    is_stopping_ = true;
    moved_.notify_all();
  }

  void stop() override {
    unblock();
    if (thread_.joinable()) thread_.join();
    set_uplink(nullptr);
    std::unique_lock lock(mutex_);
    if (run_) last_stats_ = stats();
    const std::unique_ptr<Run> run = std::move(run_);
    lock.unlock();
  }

  void close() override { stop(); }

  /// A stream that is playing goes on without control, where that cannot be had.
  void changed(const char* name, const GValue* /*value*/) override {
    if (!std::string_view(name).starts_with("control")) return;
    const std::lock_guard lock(mutex_);
    try {
      if (run_) run_->ask_for_control(properties());
    } catch (const InvalidInput& error) {
      warn(error.what());
    }
  }

  /// Null unless it has started.
  std::shared_ptr<ControlDesk> desk() const {
    const std::lock_guard lock(mutex_);
    return run_ ? run_->desk : nullptr;
  }

  Structure stats() const override {
    const std::lock_guard lock(mutex_);
    if (!run_ && last_stats_) return Structure(gst_structure_copy(last_stats_.get()));
    Structure all = run_ ? run_->destination->stats() : nullptr;
    if (!all) all.reset(gst_structure_new_empty("mvd-link"));
    gst_structure_set_name(all.get(), "mvd-sink");
    if (run_) run_->desk->add_stats(all.get());
    if (gst_structure_has_field(all.get(), "control") == FALSE)
      gst_structure_remove_field(all.get(), "control-page");
    const std::string failure =
        run_ ? run_->voice.uri().hide_in(run_->destination->health().failure) : "";
    gst_structure_set(all.get(), "bytes", G_TYPE_UINT64, guint64{run_ ? run_->bytes : 0}, "failure",
                      G_TYPE_STRING, failure.c_str(), "silence", G_TYPE_DOUBLE,
                      run_ ? steady_seconds() - run_->picture_at : 0.0, nullptr);
    return all;
  }

  GstPad* request_pad(GstPadTemplate* /*kind*/, const char* /*name*/) override {
    if (sound_pad()) return nullptr;
    GstPad* pad = new_pad("sound", "sound");
    gst_element_add_pad(self(), pad);
    const std::lock_guard lock(mutex_);
    is_sound_flushing_ = false;
    return pad;
  }

  void release_pad(GstPad* /*pad*/) override {
    const std::lock_guard lock(mutex_);
    is_sound_flushing_ = true;
    moved_.notify_all();
  }

  // These three are for the sound.
  GstFlowReturn chain(GstPad* pad, BufferRef buffer) override {
    const CapsRef caps(gst_pad_get_current_caps(pad));
    if (!caps) return GST_FLOW_NOT_NEGOTIATED;
    if (!is_sound_live_) is_sound_live_ = latency_before(pad).has_value();
    const bool is_live = is_sound_live_.value_or(false);
    std::unique_lock lock(mutex_);
    const auto is_cut = [&] { return is_stopping_ || is_sound_flushing_ || !run_; };
    moved_.wait(lock, [&] {
      return !is_restarting_ && (is_cut() || run_->is_ending || is_live || !run_->sound.is_full());
    });
    if (is_cut()) return GST_FLOW_FLUSHING;
    // An end of stream would stop the other branches of a tee too.
    if (run_->is_ending) return GST_FLOW_OK;
    Piece piece = Piece::of(buffer.get(), caps.get(), sound_segment_);
    mix_down(piece);
    piece.move_by(is_flushed_ ? reached_ : rewound_);
    run_->sound.add(std::move(piece), is_live);
    pass_sound(*run_);
    return GST_FLOW_OK;
  }

  bool sink_event(GstPad* /*pad*/, EventRef event) override {
    const GstEventType type = GST_EVENT_TYPE(event.get());
    const std::lock_guard lock(mutex_);
    if (type == GST_EVENT_SEGMENT) gst_event_copy_segment(event.get(), &sound_segment_);
    if (type == GST_EVENT_EOS && run_) run_->sound.end();
    if (type == GST_EVENT_FLUSH_START || type == GST_EVENT_FLUSH_STOP)
      is_sound_flushing_ = type == GST_EVENT_FLUSH_START;
    moved_.notify_all();
    return true;
  }

  bool sink_query(GstPad* pad, GstQuery* query) override {
    return answer_from_template(pad, query);
  }

  // The rest of the public functions are GstBaseSink's, for the video.
  void check(const GstCaps* caps) const {
    const std::lock_guard lock(mutex_);
    if (run_) run_->destination->check(caps);
  }

  void announce() const {
    if (const auto link = uplink()) link->announce();
  }

  /// For a source that waits for its first viewer.
  void count_viewers(GstQuery* query) {
    const std::optional<Codec> codec = only_codec_in(offered_caps().get());
    const std::lock_guard lock(mutex_);
    if (!run_) return;
    if (run_->bytes == 0) begin(*run_, running_time().value_or(0));
    run_->picture_at = steady_seconds();
    const std::optional<int> count =
        run_->destination->await_viewers(supply_of(*run_), codec.value_or(Codec::kH264));
    if (count) add_viewers(query, *count);
  }

  /// A live source keeps its own pace. Waiting for the clock would only add the pipeline's latency.
  bool keeps_pace() {
    if (!is_live_) is_live_ = latency_before(video_pad()).has_value();
    return !is_live_.value_or(false);
  }

  void set_unlocked(bool is_unlocked) {
    const std::lock_guard lock(mutex_);
    is_unlocked_ = is_unlocked;
    moved_.notify_all();
  }

  GstFlowReturn render(GstBuffer* buffer) {
    const CapsRef caps(gst_pad_get_current_caps(video_pad()));
    if (!caps) return GST_FLOW_NOT_NEGOTIATED;
    Piece piece = Piece::of(buffer, caps.get(), base()->segment);
    std::unique_lock lock(mutex_);
    if (!run_) return GST_FLOW_FLUSHING;
    Run& run = *run_;
    if (run.bytes == 0) {
      const std::optional<int64_t> released = paced_time_of(buffer);
      begin(run, released && piece.shown ? *released - *piece.shown : 0);
    }
    while (run.destination->holds_up(run.supply)) {
      if (is_stopping_) return GST_FLOW_FLUSHING;
      if (!is_unlocked_) {
        moved_.wait_for(lock, std::chrono::milliseconds(2));
        continue;
      }
      lock.unlock();
      if (const GstFlowReturn flow = gst_base_sink_wait_preroll(base()); flow != GST_FLOW_OK)
        return flow;
      lock.lock();
    }
    run.bytes += piece.size();
    run.picture_at = steady_seconds();
    run.segment = base()->segment;
    // After a seek, the running time starts again and the destination's goes on.
    if (std::exchange(is_flushed_, false)) run.uplink->set_lead(rewound_ = reached_);
    piece.move_by(rewound_);
    reached_ = std::max(reached_, piece.end());
    run.times.apply(piece);
    run.headers.apply(piece);
    pass_video(run, piece);
    return GST_FLOW_OK;
  }

  /// The end is posted once the destination has taken it, which no other sink need wait for.
  bool video_event(EventRef event) {
    const GstEventType type = GST_EVENT_TYPE(event.get());
    if (type == GST_EVENT_CUSTOM_DOWNSTREAM_OOB && take_encodes(event.get())) return true;
    if (type == GST_EVENT_STREAM_START) is_live_.reset();
    if (type == GST_EVENT_FLUSH_STOP) take_back_end();
    std::unique_lock lock(mutex_);
    if (const auto projection = projection_in(event.get()); projection && run_)
      run_->supply.projection = *projection;
    if (type == GST_EVENT_FLUSH_STOP && run_ && run_->bytes > 0) is_flushed_ = true;
    if (type == GST_EVENT_EOS && run_) {
      run_->end_number = GST_EVENT_SEQNUM(event.get());
      run_->ended_at = steady_seconds();
      moved_.notify_all();
      return true;
    }
    lock.unlock();
    return base_class()->event(base(), event.release()) != FALSE;
  }

 private:
  GstBaseSink* base() const { return GST_BASE_SINK(self()); }
  GstPad* video_pad() const { return GST_BASE_SINK_PAD(self()); }
  ObjectRef<GstPad> sound_pad() const {
    return ObjectRef<GstPad>(gst_element_get_static_pad(self(), "sound"));
  }

  CapsRef offered_caps() const {
    CapsRef offered(gst_pad_peer_query_caps(video_pad(), nullptr));
    return gst_caps_is_empty(offered.get()) != FALSE ? CapsRef(gst_caps_new_any())
                                                     : std::move(offered);
  }

  /// A source that knows that it has none answers with empty caps.
  bool is_sound_offered() const {
    const ObjectRef<GstPad> pad = sound_pad();
    if (!pad || gst_pad_is_linked(pad.get()) == FALSE) return false;
    return gst_caps_is_empty(CapsRef(gst_pad_peer_query_caps(pad.get(), nullptr)).get()) == FALSE;
  }

  std::shared_ptr<Uplink> uplink() const {
    const std::lock_guard lock(uplink_mutex_);
    return uplink_;
  }

  void set_uplink(std::shared_ptr<Uplink> link) {
    const std::lock_guard lock(uplink_mutex_);
    uplink_ = std::move(link);
  }

  /// After a seek. A destination that has had the stream's end starts again, as a new one.
  void take_back_end() {
    std::unique_lock lock(mutex_);
    if (!run_ || is_stopping_) return;
    if (!run_->is_ending) return run_->end_number.reset();
    is_restarting_ = true;
    lock.unlock();
    stop();
    guarded([this] { start(); });
    lock.lock();
    is_restarting_ = false;
    moved_.notify_all();
  }

  /// `lead` is the running time at which a picture of time 0 was taken.
  void begin(Run& run, int64_t lead) {
    if (is_sound_offered()) run.sound.expect();
    run.supply.is_live = !keeps_pace();
    run.supply.clock = ObjectRef<GstClock>(gst_element_get_clock(self()));
    run.supply.zero = static_cast<int64_t>(gst_element_get_base_time(self())) + lead;
  }

  const Supply& supply_of(Run& run) const {
    Supply& supply = run.supply;
    supply.has_sound = run.sound.is_expected();
    supply.lacks_sound = run.sound.is_lacking(supply.is_live);
    supply.most_stall_seconds = properties().integer("stall-timeout");
    return supply;
  }

  void pass_video(Run& run, const Piece& piece) {
    if (!run.uplink->takes(piece, run.supply.places)) {
      run.destination->take_other_video(piece, supply_of(run));
    } else {
      run.destination->take_video(piece, supply_of(run));
    }
    if (piece.encode > 0 && !run.nature.is_network) return;
    run.sound.note_picture(piece);
    pass_sound(run);
  }

  /// False for an event that is not of the further encodes.
  bool take_encodes(GstEvent* event) {
    const std::optional<EncodePlaces> places = places_in(event);
    const std::optional<EncodePicture> picture = picture_in(event);
    const std::lock_guard lock(mutex_);
    if (places && run_) run_->supply.places = *places;
    if (picture && run_ && run_->bytes > 0 && !run_->is_ending && !is_flushed_) {
      Piece piece = Piece::of(picture->buffer.get(), picture->caps.get(), run_->segment);
      piece.encode = picture->encode;
      piece.move_by(rewound_);
      guarded([&] { pass_video(*run_, piece); });
    }
    return places || picture;
  }

  void pass_sound(Run& run) {
    if (run.sound.is_expected() && !run.nature.takes_sound)
      run.voice.warn(text(run.voice.uri().shown(), " cannot carry sound, so it is left out"));
    while (std::optional<Piece> piece = run.sound.take()) {
      run.destination->take_sound(*piece);
      moved_.notify_all();
    }
  }

  Outcome outcome_of(const Run& run) const {
    const Health health = run.destination->health();
    // A peer that came and went has not failed.
    const bool has_failed = health.has_lost_some ||
                            (!health.failure.empty() && !(health.tries_again && health.has_worked));
    const bool is_awaited = health.awaits_network || health.awaits_segment ||
                            (health.awaits_peer && properties().flag("patient"));
    return {!run.is_done && (!has_failed || is_awaited), has_failed ? run.voice.uri().shown() : ""};
  }

  /// The element's own thread.
  void tend() {
    std::unique_lock lock(mutex_);
    Run& run = *run_;
    for (; !is_stopping_ && !run.is_done; moved_.wait_for(lock, kTurn)) {
      if (steady_seconds() - run.announced_at > kAnnounceSeconds) {
        run.announced_at = steady_seconds();
        run.uplink->announce();
        const bool is_dark = steady_seconds() - run.picture_at > kTroubleSeconds;
        run.supply.trouble = is_dark ? sentence_for(cameras_before(video_pad())) : "";
      }
      if (run.end_number && !run.is_ending &&
          (run.desk->is_settled() || steady_seconds() - run.ended_at > kLastWordsSeconds) &&
          (!run.nature.takes_sound || run.sound.is_complete(run.supply.is_live))) {
        run.is_ending = true;
        run.destination->end();
        moved_.notify_all();
      }
      run.destination->tend(supply_of(run));
      run.is_done =
          run.is_ending && run.destination->is_done() && GST_STATE(self()) == GST_STATE_PLAYING;
      const Outcome outcome = outcome_of(run);
      if (std::exchange(run.outcome, outcome) == outcome && !run.is_done) continue;
      lock.unlock();
      report(run);
      lock.lock();
    }
    if (run.is_done || run.nature.is_network) return;
    run.destination->end();
    for (const double began = steady_seconds();
         !run.destination->is_done() && steady_seconds() - began < kStopSeconds;) {
      moved_.wait_for(lock, kTurn);
      run.destination->tend(supply_of(run));
    }
  }

  void report(const Run& run) const {
    if (const std::string error = settle(self(), run.outcome); !error.empty())
      run.voice.give_up(error);
    if (run.is_done) post_end(self(), run.end_number.value_or(GST_SEQNUM_INVALID));
  }

  std::optional<bool> is_live_;        // The video thread's.
  std::optional<bool> is_sound_live_;  // The sound thread's.
  std::thread thread_;

  // A handler of our messages may read `stats`.
  mutable std::recursive_mutex mutex_;
  std::condition_variable_any moved_;
  std::unique_ptr<Run> run_;
  Structure last_stats_;
  GstSegment sound_segment_{};
  int64_t rewound_ = 0;
  int64_t reached_ = 0;
  bool is_flushed_ = false;
  bool is_stopping_ = false;
  bool is_restarting_ = false;
  bool is_unlocked_ = false;
  bool is_sound_flushing_ = false;

  mutable std::mutex uplink_mutex_;  // So that a query waits for nothing else.
  std::shared_ptr<Uplink> uplink_;
};

void init_class(gpointer type) {
  ControlDesk::add_actions<Sink>(type);
  GstBaseSinkClass* sink = GST_BASE_SINK_CLASS(type);
  sink->set_caps = [](GstBaseSink* self, GstCaps* caps) -> gboolean {
    return Sink::of(self).guarded([&] { Sink::of(self).check(caps); });
  };
  sink->query = [](GstBaseSink* self, GstQuery* query) {
    if (GST_QUERY_TYPE(query) == GST_QUERY_CAPS) Sink::of(self).announce();
    if (is_query(query, kAudienceQuery))
      Sink::of(self).guarded([&] { Sink::of(self).count_viewers(query); });
    return base_class()->query(self, query);
  };
  sink->propose_allocation = [](GstBaseSink*, GstQuery* query) -> gboolean {
    gst_query_add_allocation_meta(query, consumer_api(), nullptr);
    return TRUE;
  };
  sink->get_times = [](GstBaseSink* self, GstBuffer* buffer, GstClockTime* start,
                       GstClockTime* end) {
    if (Sink::of(self).keeps_pace()) base_class()->get_times(self, buffer, start, end);
  };
  sink->unlock = [](GstBaseSink* self) -> gboolean {
    Sink::of(self).set_unlocked(true);
    return TRUE;
  };
  sink->unlock_stop = [](GstBaseSink* self) -> gboolean {
    Sink::of(self).set_unlocked(false);
    return TRUE;
  };
  sink->render = [](GstBaseSink* self, GstBuffer* buffer) {
    GstFlowReturn flow = GST_FLOW_ERROR;
    Sink::of(self).guarded([&] { flow = Sink::of(self).render(buffer); });
    return flow;
  };
  sink->event = [](GstBaseSink* self, GstEvent* event) -> gboolean {
    return Sink::of(self).video_event(EventRef(event));
  };
}

}  // namespace

const ElementClass& mvdsink_class() {
  static const ElementClass description{"mvdsink",
                                        "GstMvdSink",
                                        "Multiview destination",
                                        "Sink/Network/File",
                                        "Serves, sends or records a stream, by its address",
                                        {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, kSinkCaps},
                                         {"sound", GST_PAD_SINK, GST_PAD_REQUEST, "audio/x-raw"}},
                                        sink_properties,
                                        create<Sink>,
                                        gst_base_sink_get_type,
                                        init_class};
  return description;
}

}  // namespace mvd::gst
