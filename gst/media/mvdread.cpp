// mvdread: raw video and sound from a file, a pipe, a camera or a microphone. A live source adds no
// delay, and is opened again whenever it is lost.
//
//   gst-launch-1.0 mvdread uri=rtsp://192.168.1.20/live ! mvdenc ! mvdsink uri=sent.ts
//
// A file or a pipe is decoded in this bin. A live source is decoded in the side pipeline of a
// Capture, so that its faults stay there.
#include "media/mvdread.h"

#include <atomic>
#include <utility>

#include "common/bin.h"
#include "common/camera_query.h"
#include "image/error.h"
#include "media/capture.h"
#include "media/looper.h"
#include "media/pipe_feed.h"
#include "media/sound_offer.h"

namespace mvd::gst {
namespace {

/// That wait for downstream. A third would be a frame of delay where the encoder is too slow.
constexpr guint64 kLiveFrames = 2;
constexpr guint64 kLiveSounds = 100;

class Read : public Bin {
 public:
  explicit Read(GstElement* self) : Bin(self) {
    GstPad* first = gst_ghost_pad_new_no_target_from_template("video_0", pad_template("video_0"));
    gst_pad_add_probe(
        first,
        static_cast<GstPadProbeType>(GST_PAD_PROBE_TYPE_QUERY_UPSTREAM | GST_PAD_PROBE_TYPE_PUSH),
        [](GstPad*, GstPadProbeInfo* info, gpointer data) {
          GstQuery* query = GST_PAD_PROBE_INFO_QUERY(info);
          if (!is_query(query, kCameraQuery)) return GST_PAD_PROBE_OK;
          const auto capture = static_cast<Read*>(data)->capture();
          add_camera(query, capture ? capture->state() : CameraState::kWell);
          return GST_PAD_PROBE_DROP;
        },
        this, nullptr);
    gst_element_add_pad(self, first);
    videos_.push_back(keep(first));
    GST_OBJECT_FLAG_SET(self, GST_ELEMENT_FLAG_SOURCE);
    gst_bin_set_suppressed_flags(GST_BIN(self), GST_ELEMENT_FLAG_SOURCE);
  }

  void start() override {
    stop();
    knows_tracks_ = has_sound_ = false;
    const std::string uri = properties().string("uri");
    ObjectRef<GstElement> source = properties().element("source");
    if (uri.empty() == !source) throw InvalidInput("set either uri or source");
    const int stated = properties().integer("live");
    const std::optional<bool> is_live = stated == 0 ? std::nullopt : std::optional(stated == 1);
    if (source) return capture_from(Camera(uri, std::move(source)), true);
    if (Camera::is_at(uri, is_live)) return capture_from(Camera(uri, nullptr), is_live);
    if (PipeFeed::is_at(uri)) return read_pipe(uri, is_live);
    read_file(uri);
  }

  void unblock() override {
    if (looper_) looper_->unblock();
  }

  /// The application has asked for the end, which a file that loops would take for its own.
  void finish() {
    GST_STATE_LOCK(self());
    if (looper_) looper_->finish();
    GST_STATE_UNLOCK(self());
  }

  void stop() override {
    std::unique_lock lock(mutex_);
    std::shared_ptr<Capture> old = std::move(capture_);
    std::vector<ObjectRef<GstPad>> others(std::make_move_iterator(videos_.begin() + 1),
                                          std::make_move_iterator(videos_.end()));
    videos_.resize(1);
    offered_ = 0;
    lock.unlock();
    old.reset();
    for (ObjectRef<GstElement>& each : std::exchange(parts_, {})) remove(each);
    for (const ObjectRef<GstPad>& pad : others) gst_element_remove_pad(self(), pad.get());
    pipe_.reset();
    looper_.reset();
  }

  void close() override { stop(); }

  Structure stats() const override {
    const auto live = capture();
    return Structure(gst_structure_new(
        "mvd-read", "has-sound", G_TYPE_BOOLEAN, static_cast<gboolean>(has_sound().value_or(false)),
        "lost", G_TYPE_BOOLEAN, static_cast<gboolean>(live && live->state() != CameraState::kWell),
        "losses", G_TYPE_UINT64, guint64{live ? live->losses() : 0}, nullptr));
  }

  GstPad* request_pad(GstPadTemplate* kind, const char* /*name*/) override {
    if (sound_) return nullptr;
    sound_ = make_element("queue");
    return add_sound_pad(self(), add(sound_), kind, [this] { return has_sound() == false; });
  }

  void release_pad(GstPad* /*pad*/) override { remove(sound_); }

 private:
  GstElement* add_part(ObjectRef<GstElement> part) {
    return add(parts_.emplace_back(std::move(part)));
  }

  std::shared_ptr<Capture> capture() const {
    const std::lock_guard lock(mutex_);
    return capture_;
  }

  /// Empty until it is known.
  std::optional<bool> has_sound() const {
    if (const auto live = capture()) return live->has_sound();
    return has_sound_ || knows_tracks_ ? std::optional<bool>(has_sound_) : std::nullopt;
  }

  void capture_from(Camera camera, std::optional<bool> is_live) {
    const bool is_seen = !sound_ || gst_pad_is_linked(videos_[0].get()) != FALSE;
    GstElement* video = is_seen ? add_part(Capture::make_inlet(kLiveFrames)) : nullptr;
    if (is_seen)
      gst_ghost_pad_set_target(GST_GHOST_PAD(videos_[0].get()), pad_named(video, "src").get());
    GstElement* sound = sound_ ? add_part(Capture::make_inlet(kLiveSounds)) : nullptr;
    if (sound != nullptr) link_sound(pad_named(sound, "src").get());
    const std::lock_guard lock(mutex_);
    capture_ =
        std::make_shared<Capture>(*this, std::move(camera), keep(video), keep(sound), is_live);
  }

  void read_pipe(const std::string& uri, std::optional<bool> is_live) {
    if (properties().flag("loop"))
      throw InvalidInput("a pipe cannot be read again, so it cannot loop");
    const auto& [source, queue] = pipe_.emplace(*this, uri, is_live).elements();
    gst_element_link_many(add_part(keep(source.get())), add_part(keep(queue.get())),
                          add_decoder("decodebin", is_live != false), nullptr);
  }

  void read_file(const std::string& uri) {
    GstElement* decoder = add_decoder("uridecodebin", false);
    g_object_set(decoder, "uri", uri.c_str(), nullptr);
    if (!properties().flag("loop")) return;
    looper_.emplace([this] {
      gst_element_call_async(
          self(), [](GstElement* element, gpointer) { static_cast<Read&>(of(element)).rewind(); },
          nullptr, nullptr);
    });
  }

  GstElement* add_decoder(const char* factory, bool may_be_live) {
    GstElement* decoder = add_part(make_element(factory));
    const auto on_pad =
        +[](GstElement*, GstPad* pad, Read* read) { read->guarded([&] { read->offer(pad); }); };
    const auto on_last_pad =
        +[](GstElement*, Read* read) { read->guarded([&] { read->close_offers(); }); };
    g_signal_connect(decoder, "pad-added", G_CALLBACK(on_pad), this);
    g_signal_connect(decoder, "no-more-pads", G_CALLBACK(on_last_pad), this);
    mend_members(decoder, may_be_live);
    return decoder;
  }

  /// The lock keeps the application's own state changes from falling between these.
  void rewind() {
    GST_STATE_LOCK(self());
    if (looper_ && GST_STATE(self()) >= GST_STATE_PAUSED) {
      GstElement* decoder = parts_.back().get();
      // The pipeline plays on while it starts.
      g_object_set(decoder, "async-handling", TRUE, nullptr);
      gst_element_set_state(decoder, GST_STATE_READY);
      looper_->next_round();
      offered_ = 0;
      gst_element_sync_state_with_parent(decoder);
    }
    GST_STATE_UNLOCK(self());
  }

  void offer(GstPad* pad) {
    const Track track = track_of(pad);
    if (track == Track::kOther || (track == Track::kSound && !sound_)) return;
    if (track == Track::kSound) {
      has_sound_ = true;
      if (!link_sound(pad)) return warn("only the first sound track is used");
    } else if (!offer_video(pad)) {
      return warn("only the first video track is used");
    }
    if (pipe_) pipe_->watch(pad, track);
    if (looper_) looper_->watch(pad);
  }

  bool link_sound(GstPad* pad) const {
    return gst_pad_link_full(pad, pad_named(sound_.get(), "sink").get(),
                             GST_PAD_LINK_CHECK_NOTHING) == GST_PAD_LINK_OK;
  }

  /// False if nothing takes it.
  bool offer_video(GstPad* pad) {
    // A converter may reduce the samples before mvdenc can say so.
    const CapsRef caps(gst_pad_query_caps(pad, nullptr));
    const CapsRef now(gst_pad_get_current_caps(pad));
    const char* format =
        gst_structure_get_string(gst_caps_get_structure((now ? now : caps).get(), 0), "format");
    if (format != nullptr && g_str_has_prefix(format, "GRAY16"))
      warn("the video has 16 bits a sample; it is reduced to 8 bits");
    std::unique_lock lock(mutex_);
    const size_t index = offered_++;
    const bool is_new = index == videos_.size();
    if (is_new) {
      videos_.push_back(keep(gst_ghost_pad_new_no_target_from_template(
          text("video_", index).c_str(), pad_template("video_%u"))));
    }
    GstPad* ghost = videos_[index].get();
    lock.unlock();
    gst_ghost_pad_set_target(GST_GHOST_PAD(ghost), pad);
    if (is_new) {
      gst_pad_set_active(ghost, TRUE);
      gst_element_add_pad(self(), ghost);
    }
    return index == 0 || gst_pad_is_linked(ghost) != FALSE;
  }

  /// A network camera's sound may show itself after its picture, so only now is it known absent.
  void close_offers() {
    if (!knows_tracks_.exchange(true) && sound_ && !has_sound_) {
      const ObjectRef<GstPad> inlet = pad_named(sound_.get(), "sink");
      gst_pad_send_event(inlet.get(), gst_event_new_stream_start("no-sound"));
      gst_pad_send_event(inlet.get(), gst_event_new_eos());
    }
    gst_element_no_more_pads(self());
    if (offered_ == 0 && gst_pad_is_linked(pad_named(self(), "video_0").get()) != FALSE)
      throw InvalidInput("the source has no video");
  }

  ObjectRef<GstElement> sound_;
  std::atomic<bool> knows_tracks_ = false;
  std::atomic<bool> has_sound_ = false;
  std::atomic<size_t> offered_ = 0;  // Video pads, by the decoder.

  // From start to stop. A decoder is the last of the parts.
  std::vector<ObjectRef<GstElement>> parts_;
  std::optional<PipeFeed> pipe_;
  std::optional<Looper> looper_;

  mutable std::mutex mutex_;
  std::vector<ObjectRef<GstPad>> videos_;
  std::shared_ptr<Capture> capture_;
};

void init_class(gpointer type) {
  GST_ELEMENT_CLASS(type)->send_event = [](GstElement* self, GstEvent* event) {
    if (GST_EVENT_TYPE(event) == GST_EVENT_EOS) static_cast<Read&>(Element::of(self)).finish();
    return GST_ELEMENT_CLASS(g_type_class_peek(GST_TYPE_BIN))->send_event(self, event);
  };
}

Specs read_properties() {
  return {
      text_spec("uri",
                "As uridecodebin takes it, or tcp://HOST:PORT, where 0.0.0.0 listens; fd://0 is "
                "standard input"),
      element_spec(
          "source",
          "In place of uri: a live source element, such as v4l2src or pulsesrc, or a chain "
          "of elements with fixed pads"),
      enum_spec("live", "Whether a pipe or an address gives a camera's frames",
                {{"auto", "An address that states no length does, and a pipe that keeps real time"},
                 {"true", "It does: its backlog is dropped"},
                 {"false", "It is a recording: no frame is lost, and its end is the end"}}),
      int_spec("retry",
               "The seconds for which a live source that is lost is tried again; -1 has no limit",
               -1, G_MAXINT, -1),
      flag_spec("loop", "A file starts again at its end", false),
      stats_spec()};
}

}  // namespace

const ElementClass& mvdread_class() {
  static const ElementClass description{
      "mvdread",
      "GstMvdRead",
      "Video reader",
      "Source/Video",
      "Decodes a file, a pipe or a camera, and opens a live one again when it is lost",
      {{"video_0", GST_PAD_SRC, GST_PAD_ALWAYS, "video/x-raw"},
       {"video_%u", GST_PAD_SRC, GST_PAD_SOMETIMES, "video/x-raw"},
       {"sound", GST_PAD_SRC, GST_PAD_REQUEST, "audio/x-raw"}},
      read_properties,
      create<Read>,
      gst_bin_get_type,
      init_class};
  return description;
}

}  // namespace mvd::gst
