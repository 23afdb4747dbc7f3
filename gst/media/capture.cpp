#include "media/capture.h"

#include <gst/app/app.h>

#include <cmath>

#include "common/words.h"
#include "image/error.h"
#include "media/mends.h"
#include "net/piece.h"
#include "source/live_clock.h"

namespace mvd::gst {
namespace {

/// With no frame for this long, it is lost: once one has come, and before. RTSP takes five seconds
/// to give up on UDP, and the camera's next keyframe may be far off.
constexpr double kSilentSeconds = 3;
constexpr double kConnectSeconds = 20;
/// A slow camera is given this many of its own intervals.
constexpr double kSilentIntervals = 3;
constexpr double kRetrySeconds = 0.5;
constexpr int kPollMs = 10;
/// For a sink that keeps time, where the source states no latency.
constexpr int64_t kUsualLatency = 60 * kMillisecond;

bool has_length(GstPad* pad, GstFormat format) {
  gint64 length = 0;
  return gst_pad_query_duration(pad, format, &length) != FALSE && length > 0;
}

CapsRef taken_after(GstElement* inlet) {
  return CapsRef(inlet != nullptr ? gst_pad_peer_query_caps(pad_named(inlet, "src").get(), nullptr)
                                  : nullptr);
}

}  // namespace

struct Capture::Attempt {
  explicit Attempt(Capture& its_owner)
      : owner(its_owner), pipeline(owner.camera_.open(taken_after(owner.video_.get()).get())) {}

  Capture& owner;
  std::atomic<bool> has_video = false;
  std::atomic<bool> has_sound = false;
  std::atomic<bool> is_multipart = false;
  std::atomic<bool> is_playlist = false;
  std::atomic<int> open_tracks = 0;
  std::atomic<bool> has_ended = false;
  std::atomic<double> frame_at = 0;  // 0 until the first.
  std::atomic<double> interval = 0;

  std::mutex mutex;
  std::optional<LiveClock> clock;  // The video's, or else the sound's.

  // It is the last, so that its threads end first.
  const std::unique_ptr<SidePipeline> pipeline;
};

Capture::Capture(const Element& element, Camera camera, ObjectRef<GstElement> video,
                 ObjectRef<GstElement> sound, std::optional<bool> is_live)
    : element_(element),
      camera_(std::move(camera)),
      voice_(element, camera_.uri()),
      video_(std::move(video)),
      sound_(std::move(sound)),
      may_be_recording_(!is_live),
      is_recording_(is_live == false),
      thread_([this] { run(); }) {}

Capture::~Capture() {
  g_cancellable_cancel(cancel_.get());
  thread_.join();
}

ObjectRef<GstElement> Capture::make_inlet(guint64 buffers) {
  ObjectRef<GstElement> inlet = make_element("appsrc");
  g_object_set(inlet.get(), "is-live", TRUE, "format", GST_FORMAT_TIME, "emit-signals", FALSE,
               "min-latency", gint64{0}, "max-bytes", guint64{0}, "max-buffers", buffers,
               "leaky-type", GST_APP_LEAKY_TYPE_DOWNSTREAM, nullptr);
  return inlet;
}

std::optional<bool> Capture::has_sound() const {
  return has_sound_ || knows_tracks_ ? std::optional<bool>(has_sound_) : std::nullopt;
}

/// At an attempt's first frame.
void Capture::begin(Attempt& attempt, GstPad* pad) {
  const QueryRef query(gst_query_new_latency());
  gboolean is_stamped = FALSE;
  GstClockTime latency = 0;
  if (gst_pad_query(pad, query.get()) != FALSE)
    gst_query_parse_latency(query.get(), &is_stamped, &latency, nullptr);
  {
    const std::lock_guard lock(attempt.mutex);
    attempt.clock.emplace(is_stamped != FALSE);
  }
  if (has_worked_) return;
  if (may_be_recording_ && !attempt.is_multipart &&
      (attempt.is_playlist || has_length(pad, GST_FORMAT_TIME) ||
       has_length(pad, GST_FORMAT_BYTES))) {
    become_recording();
  }
  for (GstElement* inlet : {video_.get(), sound_.get()}) {
    if (inlet != nullptr && !is_recording_)
      gst_app_src_set_latency(GST_APP_SRC(inlet), is_stamped != FALSE ? latency : kUsualLatency,
                              -1);
  }
  has_worked_ = true;
}

void Capture::become_recording() {
  for (GstElement* inlet : {video_.get(), sound_.get()}) {
    if (inlet == nullptr) continue;
    g_object_set(inlet, "is-live", FALSE, "block", TRUE, "leaky-type", GST_APP_LEAKY_TYPE_NONE,
                 nullptr);
  }
  is_recording_ = true;
}

void Capture::take(Attempt& attempt, GstPad* pad, BufferRef buffer, bool is_video) {
  const bool leads = is_video || !attempt.has_video;
  if (leads) {
    if (attempt.frame_at == 0) begin(attempt, pad);
    const double before = attempt.frame_at.exchange(steady_seconds());
    attempt.interval = std::max(before > 0 ? steady_seconds() - before : 0, attempt.interval / 2);
  }
  // Until a picture shows what the source is, its sound may be a recording's, and must wait.
  while (!leads && !has_worked_ && GST_PAD_IS_FLUSHING(pad) == FALSE && may_be_recording_ &&
         has_length(pad, GST_FORMAT_TIME) && g_cancellable_is_cancelled(cancel_.get()) == FALSE) {
    g_usleep(1000);
  }
  std::optional<int64_t> time = running_time_of(pad, buffer.get());
  if (!is_recording_) {
    const std::lock_guard lock(attempt.mutex);
    if (!attempt.clock) return;
    const std::optional<int64_t> offset = attempt.clock->offset();
    if (!leads && !(time && offset)) return;
    time =
        leads ? attempt.clock->place(time, element_.running_time().value_or(0)) : *time + *offset;
  }
  GstElement* inlet = is_video ? video_.get() : sound_.get();
  if (inlet == nullptr) return;
  buffer = writable(std::move(buffer));
  GST_BUFFER_PTS(buffer.get()) = time ? std::max<int64_t>(*time, 0) : GST_CLOCK_TIME_NONE;
  GST_BUFFER_DTS(buffer.get()) = GST_CLOCK_TIME_NONE;
  gst_app_src_set_caps(GST_APP_SRC(inlet), CapsRef(gst_pad_get_current_caps(pad)).get());
  gst_app_src_push_buffer(GST_APP_SRC(inlet), buffer.release());
}

/// The pads stay unlinked, and their probes take all that comes.
void Capture::offer(Attempt& attempt, GstPad* pad) {
  const Track track = track_of(pad);
  const bool is_used =
      track != Track::kOther && (track == Track::kSound || video_) &&
      !(track == Track::kVideo ? attempt.has_video : attempt.has_sound).exchange(true);
  if (!is_used) {
    gst_pad_add_probe(
        pad, GST_PAD_PROBE_TYPE_BUFFER,
        [](GstPad*, GstPadProbeInfo*, gpointer) { return GST_PAD_PROBE_DROP; }, nullptr, nullptr);
    if (track == Track::kVideo && video_) voice_.warn("only the first video track is used");
    return;
  }
  if (track == Track::kSound) has_sound_ = true;
  ++attempt.open_tracks;
  const auto on_data = [](GstPad* from, GstPadProbeInfo* info, gpointer data) {
    Attempt& own = *static_cast<Attempt*>(data);
    const bool is_video = track_of(from) == Track::kVideo;
    if (GST_IS_BUFFER(info->data)) {
      BufferRef buffer(GST_BUFFER(info->data));
      own.owner.element_.guarded([&] { own.owner.take(own, from, std::move(buffer), is_video); });
      return GST_PAD_PROBE_HANDLED;
    }
    if (GST_EVENT_TYPE(info->data) != GST_EVENT_EOS) return GST_PAD_PROBE_OK;
    if (--own.open_tracks <= 0 || (is_video && !own.owner.is_recording_)) own.has_ended = true;
    if (is_video && own.owner.is_recording_)
      gst_app_src_end_of_stream(GST_APP_SRC(own.owner.video_.get()));
    return GST_PAD_PROBE_DROP;
  };
  gst_pad_add_probe(
      pad,
      static_cast<GstPadProbeType>(GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM),
      on_data, &attempt, nullptr);
}

/// Empty while the attempt is to go on.
std::optional<Capture::Loss> Capture::judge_silence(const Attempt& attempt, double began) {
  const bool has_begun = attempt.frame_at > 0;
  const double silence = steady_seconds() - std::max<double>(began, attempt.frame_at);
  if ((has_begun && is_recording_) ||
      silence <= std::max(kSilentSeconds, kSilentIntervals * attempt.interval)) {
    if (has_begun && state_.exchange(CameraState::kWell) != CameraState::kWell)
      voice_.say(text("The source ", voice_.uri().shown(), losses_ > 0 ? " is back" : " has come"));
    return std::nullopt;
  }
  const int patience = element_.properties().integer("retry");
  // To close a pipe would end the program that fills it.
  const bool holds_on =
      is_recording_ || camera_.is_pipe() || (!has_begun && silence < kConnectSeconds);
  if (!holds_on || (patience >= 0 && silence > patience))
    return Loss{CameraState::kSilent, has_begun ? "it has fallen silent" : "nothing comes from it"};
  if (state_ == CameraState::kWell) {
    state_ = CameraState::kSilent;
    losses_ += has_begun ? 1 : 0;
    voice_.say(text("Waiting for the source ", voice_.uri().shown()));
  }
  return std::nullopt;
}

/// Empty if the source has come to its proper end, or is no longer wanted. Throws Failure.
std::optional<Capture::Loss> Capture::play(Attempt& attempt) {
  const SidePipeline& pipeline = *attempt.pipeline;
  const ObjectRef<GstElement> decoder = pipeline.find("decoder");
  mend_members(decoder.get(), true);
  const auto on_pad = +[](GstElement*, GstPad* pad, Attempt* own) { own->owner.offer(*own, pad); };
  const auto on_last_pad = +[](GstElement*, Attempt* own) { own->owner.knows_tracks_ = true; };
  const auto on_member = +[](GstBin*, GstBin*, GstElement* member, Attempt* own) {
    const char* kind = gst_element_get_metadata(member, GST_ELEMENT_METADATA_KLASS);
    if (is_made_by(member, "multipartdemux")) own->is_multipart = true;
    if (kind != nullptr && !match("Adaptive", kind).empty()) own->is_playlist = true;
  };
  const auto is_no_picture = +[](GstElement*, GstPad*, GstCaps* caps, gpointer) -> gboolean {
    return match("^(video/x-h26|image/)", Chars(gst_caps_to_string(caps)).get()).empty() ? TRUE
                                                                                         : FALSE;
  };
  if (!video_)
    g_signal_connect(decoder.get(), "autoplug-continue", G_CALLBACK(is_no_picture), nullptr);
  g_signal_connect(decoder.get(), "pad-added", G_CALLBACK(on_pad), &attempt);
  g_signal_connect(decoder.get(), "no-more-pads", G_CALLBACK(on_last_pad), &attempt);
  g_signal_connect(decoder.get(), "deep-element-added", G_CALLBACK(on_member), &attempt);
  if (const ObjectRef<GstClock> clock{gst_element_get_clock(element_.self())})
    pipeline.keep_time(clock.get(),
                       static_cast<int64_t>(gst_element_get_base_time(element_.self())));
  pipeline.set_state(GST_STATE_PLAYING);

  // Those of a connection that fails are told in other words.
  const auto warn = [&](const std::string& words) {
    if (match("^(source|rtspsrc|udpsrc)", words).empty()) voice_.warn(words);
  };
  for (const double began = steady_seconds(); g_cancellable_is_cancelled(cancel_.get()) == FALSE;) {
    // A source that fails says so before it ends.
    const bool has_ended = attempt.has_ended;
    pipeline.poll(kPollMs, warn);
    if (has_ended && (is_recording_ || camera_.is_element())) break;
    if (has_ended) return Loss{CameraState::kGone, "it has ended its stream"};
    if (std::optional<Loss> loss = judge_silence(attempt, began)) return loss;
  }
  return std::nullopt;
}

void Capture::rest(double seconds) const {
  for (const double since = steady_seconds();
       steady_seconds() - since < seconds && g_cancellable_is_cancelled(cancel_.get()) == FALSE;) {
    g_usleep(gulong{kPollMs} * 1000);
  }
}

/// Throws when it gives up.
void Capture::follow() {
  std::optional<double> lost_at;
  int refusals = 0;
  for (; g_cancellable_is_cancelled(cancel_.get()) == FALSE; rest(kRetrySeconds)) {
    const double began = steady_seconds();
    auto attempt = std::make_unique<Attempt>(*this);
    std::optional<Loss> loss;
    try {
      loss = play(*attempt);
    } catch (const Failure& error) {
      loss = {CameraState::kGone, error.what()};
    }
    if (!loss) return;
    const std::string name = text("the source ", voice_.uri().shown());
    if (!has_worked_ && loss->state == CameraState::kGone) {
      // It may have come up between its failure and our look, so it gets one more try.
      refusals = camera_.may_come(cancel_.get()) ? 0 : refusals + 1;
      if (refusals == 1 && !camera_.is_element() && !camera_.is_pipe()) continue;
      if (refusals > 0) throw Failure(text("cannot read ", name, ": ", loss->cause));
    }
    const bool gave_frames = attempt->frame_at > 0;
    const bool is_news = gave_frames || !lost_at;
    if (is_news) lost_at = gave_frames ? steady_seconds() : began;
    losses_ += gave_frames ? 1 : 0;
    state_ = loss->state;
    const int patience = element_.properties().integer("retry");
    if (is_recording_ || (patience >= 0 && steady_seconds() - lost_at.value_or(0) >= patience))
      throw Failure(text(name, " is given up: ", loss->cause));
    if (is_news) {
      voice_.alarm(text(name, has_worked_ ? " is lost: " : " does not answer yet: ", loss->cause,
                        "; trying again"));
    }
  }
}

void Capture::run() {
  // Its times are on the pipeline's clock, which it has only once it plays.
  while (GST_STATE(element_.self()) != GST_STATE_PLAYING &&
         g_cancellable_is_cancelled(cancel_.get()) == FALSE) {
    g_usleep(1000);
  }
  if (is_recording_) become_recording();
  try {
    follow();
  } catch (const std::exception& error) {
    if (g_cancellable_is_cancelled(cancel_.get()) == FALSE) voice_.give_up(error.what());
  }
  if (video_) gst_app_src_end_of_stream(GST_APP_SRC(video_.get()));
  if (sound_) gst_app_src_end_of_stream(GST_APP_SRC(sound_.get()));
}

}  // namespace mvd::gst
