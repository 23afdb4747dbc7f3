#include "net/source/connection.h"

#include <gst/app/app.h>

#include <atomic>
#include <cmath>
#include <future>
#include <set>
#include <shared_mutex>
#include <thread>
#include <utility>

#include "common/element.h"
#include "image/error.h"
#include "net/inlets.h"
#include "net/source/stated_times.h"

namespace mvd::gst {
namespace {

constexpr std::chrono::seconds kStopTime(3);
constexpr const char* kTap = "appsink sync=false async=false enable-last-sample=false";

/// In the order in which mvddec asks for them.
CapsRef coded_caps() {
  CapsRef caps(gst_caps_new_empty());
  for (const char* fields : {",alignment=au,stream-format=byte-stream", ",alignment=au", ""}) {
    for (const CodecTraits& each : kCodecs)
      gst_caps_append(caps.get(),
                      gst_caps_from_string(text(each.elements.media_type, fields).c_str()));
  }
  return caps;
}

ObjectRef<GstPad> pad_named(GstElement* element, const char* name) {
  return ObjectRef<GstPad>(gst_element_get_static_pad(element, name));
}

std::optional<Piece> pull(GstAppSink* tap) {
  const SampleRef sample(gst_app_sink_pull_sample(tap));
  if (!sample || gst_sample_get_caps(sample.get()) == nullptr) return std::nullopt;
  return Piece::of(gst_sample_get_buffer(sample.get()), gst_sample_get_caps(sample.get()),
                   *gst_sample_get_segment(sample.get()));
}

}  // namespace

/// Follows the demuxer's pads: the first with H.264 or H.265, and the first with sound.
struct Connection::Tracks {
  Tracks(GstElement* pipeline, Taker given) : bin(GST_BIN(pipeline)), taker(std::move(given)) {}

  template <class Call>
  void tell(const Call& call) {
    const std::shared_lock lock(taker_mutex);
    try {
      if (!is_gone) call();
    } catch (const std::exception& error) {
      GST_ELEMENT_ERROR(bin, STREAM, FAILED, ("%s", error.what()), (nullptr));
    }
  }

  /// Gives the branch.
  ObjectRef<GstElement> add(const std::string& line, const std::string& name) const {
    ObjectRef<GstElement> branch =
        keep(gst_parse_bin_from_description(line.c_str(), FALSE, nullptr));
    if (!branch) throw Unsupported(text("an element of '", line, "' is not installed"));
    const ObjectRef<GstElement> first(gst_bin_get_by_name(GST_BIN(branch.get()), "first"));
    gst_element_add_pad(branch.get(),
                        gst_ghost_pad_new("sink", pad_named(first.get(), "sink").get()));
    // Else the pipeline waits for a decoder in it, whose demuxer waits for the pipeline to play.
    g_object_set(branch.get(), "async-handling", TRUE, "name",
                 name.empty() ? nullptr : name.c_str(), nullptr);
    gst_bin_add(bin, branch.get());
    return branch;
  }

  static void link(GstPad* pad, GstElement* branch) {
    gst_element_sync_state_with_parent(branch);
    gst_pad_link_full(pad, pad_named(branch, "sink").get(), GST_PAD_LINK_CHECK_NOTHING);
  }

  void follow(GstPad* pad) {
    CapsRef caps(gst_pad_get_current_caps(pad));
    if (!caps) caps.reset(gst_pad_query_caps(pad, nullptr));
    const GstStructure* fields =
        gst_caps_get_size(caps.get()) > 0 ? gst_caps_get_structure(caps.get(), 0) : nullptr;
    const auto says = [&](const char* field, const char* value) {
      return fields != nullptr && g_strcmp0(gst_structure_get_string(fields, field), value) == 0;
    };
    const std::lock_guard lock(following_mutex);
    for (const CodecTraits& each : kCodecs) {
      if (says("encoding-name", each.rtp.encoding_name) && !video_tap)
        return follow_video(pad,
                            text(each.elements.depayloader, " name=first ! ", kTap, " name=tap"));
    }
    const bool is_video = gst_caps_can_intersect(caps.get(), coded_caps().get()) != FALSE;
    if (is_video && !video_tap)
      return follow_video(pad, text("identity name=first silent=true ! ", kTap, " name=tap"));
    if (is_video && takes_over(pad, "video")) return;
    const bool is_sound =
        says("media", "audio") || g_str_equal(GST_OBJECT_NAME(pad), "sound") ||
        (fields != nullptr && g_str_has_prefix(gst_structure_get_name(fields), "audio/"));
    if (is_sound && taker.sound && !std::exchange(has_sound, true)) return follow_sound(pad);
    if (is_sound && takes_over(pad, text(kOptionalPrefix, "sound"))) return;
    if (is_sound && taker.sound) taker.warn("only the first sound track is used");
    link(pad, add("fakesink name=first sync=false async=false", {}).get());
  }

  /// When the tracks are announced anew, as MPEG-TS does at a change of size, the demuxer offers
  /// new pads before it ends the old ones.
  bool takes_over(GstPad* pad, const std::string& name) {
    const ObjectRef<GstElement> branch(gst_bin_get_by_name(bin, name.c_str()));
    if (!branch || settled.erase(name) == 0) return false;
    const ObjectRef<GstPad> sink = pad_named(branch.get(), "sink");
    if (const ObjectRef<GstPad> old{gst_pad_get_peer(sink.get())})
      gst_pad_unlink(old.get(), sink.get());
    link(pad, branch.get());
    return true;
  }

  void settle() {
    std::unique_lock lock(following_mutex);
    if (video_tap) settled.insert("video");
    if (has_sound) settled.insert(text(kOptionalPrefix, "sound"));
    lock.unlock();
    taker.knows_tracks();
  }

  void follow_video(GstPad* pad, const std::string& line) {
    const ObjectRef<GstElement> branch = add(line, "video");
    video_tap.reset(gst_bin_get_by_name(GST_BIN(branch.get()), "tap"));
    gst_app_sink_set_caps(GST_APP_SINK(video_tap.get()), coded_caps().get());
    GstAppSinkCallbacks callbacks{};
    callbacks.new_sample = [](GstAppSink* tap, gpointer data) {
      auto& self = *static_cast<Tracks*>(data);
      std::optional<Piece> piece = pull(tap);
      if (!piece) return GST_FLOW_FLUSHING;
      piece->starts_stream = std::exchange(self.is_new_stream, false);
      if (piece->starts_stream) self.latency = latency_before(GST_BASE_SINK_PAD(tap));
      self.tell([&] { self.taker.video(std::move(*piece), self.latency); });
      return self.is_gone ? GST_FLOW_FLUSHING : GST_FLOW_OK;
    };
    gst_app_sink_set_callbacks(GST_APP_SINK(video_tap.get()), &callbacks, this, nullptr);
    gst_pad_add_probe(
        GST_BASE_SINK_PAD(video_tap.get()), GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM,
        [](GstPad*, GstPadProbeInfo* info, gpointer data) {
          auto& self = *static_cast<Tracks*>(data);
          const GstEventType type = GST_EVENT_TYPE(GST_PAD_PROBE_INFO_EVENT(info));
          if (type == GST_EVENT_STREAM_START) self.is_new_stream = true;
          if (type == GST_EVENT_EOS) self.has_video_ended = true;
          return GST_PAD_PROBE_OK;
        },
        this, nullptr);
    link(pad, branch.get());
  }

  void follow_sound(GstPad* pad) {
    const ObjectRef<GstElement> branch =
        add(text("errorignore name=first convert-to=ok ! queue ! decodebin ! audioconvert ! "
                 "audioresample ! ",
                 kRawSoundCaps, " ! ", kTap, " name=tap"),
            text(kOptionalPrefix, "sound"));
    GstAppSinkCallbacks callbacks{};
    callbacks.new_sample = [](GstAppSink* tap, gpointer data) {
      auto& self = *static_cast<Tracks*>(data);
      std::optional<Piece> piece = pull(tap);
      if (piece) self.tell([&] { self.taker.sound(std::move(*piece)); });
      return piece && !self.is_gone ? GST_FLOW_OK : GST_FLOW_FLUSHING;
    };
    callbacks.eos = [](GstAppSink*, gpointer data) {
      static_cast<Tracks*>(data)->is_sound_open = false;
    };
    const ObjectRef<GstElement> tap(gst_bin_get_by_name(GST_BIN(branch.get()), "tap"));
    gst_app_sink_set_callbacks(GST_APP_SINK(tap.get()), &callbacks, this, nullptr);
    is_sound_open = true;
    taker.has_sound();
    link(pad, branch.get());
  }

  GstBin* const bin;
  const Taker taker;
  std::shared_mutex taker_mutex;  // Shared by each call of the taker's.
  std::atomic<bool> is_gone = false;
  std::atomic<bool> has_video_ended = false;
  std::atomic<bool> has_pipe_ended = false;
  std::atomic<bool> has_caller_left = false;
  std::atomic<bool> is_sound_open = false;
  std::atomic<double> read_at = INFINITY;  // Of a file.

  // The video thread's.
  bool is_new_stream = true;
  std::optional<int64_t> latency;

  std::mutex following_mutex;
  ObjectRef<GstElement> video_tap;
  bool has_sound = false;
  std::set<std::string> settled;  // Branches that were linked before the last no-more-pads.
};

Connection::Connection(const Origin& origin, Taker taker)
    : pipeline_(std::make_shared<SidePipeline>(origin.line)),
      tracks_(std::make_shared<Tracks>(pipeline_->get(), std::move(taker))) {
  for (const auto& [member, property, value] : origin.values)
    pipeline_->set(member, property, value);
  const ObjectRef<GstElement> demux = pipeline_->find("demux");
  if (origin.scheme == Scheme::kFile || origin.scheme == Scheme::kStandardStream) {
    keep_stated_times(demux.get());
    const auto on_element =
        +[](GstBin*, GstBin*, GstElement* element, gpointer) { keep_stated_times(element); };
    g_signal_connect(pipeline_->get(), "deep-element-added", G_CALLBACK(on_element), nullptr);
  }
  const auto on_pad = +[](GstElement*, GstPad* pad, gpointer data) {
    auto& tracks = *static_cast<Tracks*>(data);
    tracks.tell([&] { tracks.follow(pad); });
  };
  const auto on_last_pad = +[](GstElement*, gpointer data) {
    auto& tracks = *static_cast<Tracks*>(data);
    tracks.tell([&] { tracks.settle(); });
  };
  g_signal_connect(demux.get(), "pad-added", G_CALLBACK(on_pad), tracks_.get());
  g_signal_connect(demux.get(), "no-more-pads", G_CALLBACK(on_last_pad), tracks_.get());
  if (const ObjectRef<GstPad> always = pad_named(demux.get(), "src")) {
    tracks_->follow(always.get());
    if (origin.scheme == Scheme::kFile) tracks_->taker.knows_tracks();
  }
  if (origin.scheme == Scheme::kFile) {
    gst_pad_add_probe(
        pad_named(pipeline_->find("source").get(), "src").get(),
        GST_PAD_PROBE_TYPE_BLOCK_DOWNSTREAM,
        [](GstPad*, GstPadProbeInfo*, gpointer data) {
          static_cast<Tracks*>(data)->read_at = steady_seconds();
          return GST_PAD_PROBE_PASS;
        },
        tracks_.get(), nullptr);
  }
  if (origin.scheme == Scheme::kSrt) {
    const auto on_left = +[](GstElement*, int, GObject*, gpointer data) {
      static_cast<Tracks*>(data)->has_caller_left = true;
    };
    g_signal_connect(pipeline_->find("source").get(), "caller-removed", G_CALLBACK(on_left),
                     tracks_.get());
  }
  if (origin.scheme != Scheme::kStandardStream) return;
  gst_pad_add_probe(
      pad_named(pipeline_->find("source").get(), "src").get(), GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM,
      [](GstPad*, GstPadProbeInfo* info, gpointer data) {
        if (GST_EVENT_TYPE(GST_PAD_PROBE_INFO_EVENT(info)) == GST_EVENT_EOS)
          static_cast<Tracks*>(data)->has_pipe_ended = true;
        return GST_PAD_PROBE_OK;
      },
      tracks_.get(), nullptr);
}

Connection::~Connection() {
  tracks_->is_gone = true;
  { const std::lock_guard calls_have_returned(tracks_->taker_mutex); }
  // libav's demuxers never let go of a pipe that has ended.
  std::promise<void> stopped;
  const std::future<void> done = stopped.get_future();
  std::thread([pipeline = std::move(pipeline_), tracks = std::move(tracks_),
               stopped = std::move(stopped)]() mutable {
    pipeline.reset();
    tracks.reset();
    stopped.set_value();
  }).detach();
  done.wait_for(kStopTime);
}

void Connection::end() const {
  // This waits for the frame in hand.
  gst_element_call_async(
      pipeline_->get(),
      [](GstElement* pipeline, gpointer) { gst_element_send_event(pipeline, gst_event_new_eos()); },
      nullptr, nullptr);
}

void Connection::send_upstream(EventRef event) const {
  std::unique_lock lock(tracks_->following_mutex);
  const ObjectRef<GstElement> tap = keep(tracks_->video_tap.get());
  lock.unlock();
  if (tap) gst_pad_push_event(GST_BASE_SINK_PAD(tap.get()), event.release());
}

bool Connection::has_video_ended() const { return tracks_->has_video_ended; }
bool Connection::has_caller_left() const { return tracks_->has_caller_left; }
bool Connection::is_sound_open() const { return tracks_->is_sound_open; }
double Connection::unread_seconds() const { return steady_seconds() - tracks_->read_at; }
bool Connection::has_pipe_ended() const { return tracks_->has_pipe_ended; }

}  // namespace mvd::gst
