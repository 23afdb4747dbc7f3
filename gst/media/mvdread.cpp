// mvdread: raw video and sound from a file, a pipe or a camera's address. It is uridecodebin, with
// what that gets wrong with real sources mended, and a `sound` pad that can always be linked.
//
//   gst-launch-1.0 mvdread uri=file:///tmp/stereo.mkv ! mvdenc ! mvdsink uri=sent.ts
#include "media/mvdread.h"

#include <atomic>
#include <cstring>
#include <utility>

#include "common/bin.h"
#include "common/coded.h"
#include "image/error.h"
#include "media/sound_offer.h"
#include "net/piece.h"
#include "net/words.h"

namespace mvd::gst {
namespace {

/// Once a pipe has ended, a demuxer that gives nothing for this long has not noticed, as libav's
/// do not.
constexpr double kStuckSeconds = 3;
/// A read gives what is there. At fdsrc's 4 kB, a raw picture takes hundreds, and milliseconds.
constexpr guint kPipeBlockBytes = 1 << 20;

bool is_made_by(GstElement* element, const char* factory) {
  GstElementFactory* own = gst_element_get_factory(element);
  return own != nullptr && std::strcmp(GST_OBJECT_NAME(own), factory) == 0;
}

ObjectRef<GstPad> pad_named(GstElement* element, const char* name) {
  return ObjectRef<GstPad>(gst_element_get_static_pad(element, name));
}

/// y4mdec reads 80 bytes of the header, and ffmpeg's is often longer. What goes, it does not heed.
GstPadProbeReturn shorten_y4m_header(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer /*data*/) {
  const BufferRef given(GST_PAD_PROBE_INFO_BUFFER(info));
  const MappedBytes mapped(given.get());
  std::string bytes(mapped.get().begin(), mapped.get().end());
  if (const size_t end = bytes.find('\n'); end != std::string::npos)
    bytes.replace(0, end, replaced("(?-i) X[^ ]*", "", bytes.substr(0, end)));
  GST_PAD_PROBE_INFO_DATA(info) = gst_buffer_new_memdup(bytes.data(), bytes.size());
  return GST_PAD_PROBE_REMOVE;
}

class Read : public Bin {
 public:
  explicit Read(GstElement* self) : Bin(self), decoder_(add(make_element("uridecodebin"))) {
    const auto on_pad = +[](GstElement*, GstPad* pad, gpointer data) {
      auto* read = static_cast<Read*>(data);
      read->guarded([&] { read->offer(pad); });
    };
    const auto on_last_pad =
        +[](GstElement*, gpointer data) { static_cast<Read*>(data)->close_offers(); };
    const auto on_member = +[](GstBin*, GstBin*, GstElement* member, gpointer data) {
      static_cast<Read*>(data)->mend(member);
    };
    g_signal_connect(decoder_, "pad-added", G_CALLBACK(on_pad), this);
    g_signal_connect(decoder_, "no-more-pads", G_CALLBACK(on_last_pad), this);
    g_signal_connect(decoder_, "deep-element-added", G_CALLBACK(on_member), this);
  }

  void start() override {
    g_object_set(decoder_, "uri", properties().string("uri").c_str(), nullptr);
    knows_tracks_ = has_sound_ = false;
  }

  void stop() override {
    const std::lock_guard lock(mutex_);
    if (watch_) gst_clock_id_unschedule(watch_.get());
    watch_.reset();
    for (const ObjectRef<GstPad>& pad : std::exchange(videos_, {}))
      gst_element_remove_pad(self(), pad.get());
  }

  Structure stats() const override {
    return Structure(gst_structure_new("mvd-read", "has-sound", G_TYPE_BOOLEAN,
                                       static_cast<gboolean>(has_sound_), nullptr));
  }

  GstPad* request_pad(GstPadTemplate* kind, const char* /*name*/) override {
    if (sound_) return nullptr;
    sound_ = make_element("queue");
    return add_sound_pad(self(), add(sound_), kind,
                         [this] { return knows_tracks_ && !has_sound_; });
  }

  void release_pad(GstPad* /*pad*/) override { remove(sound_); }

 private:
  void offer(GstPad* pad) {
    CapsRef caps(gst_pad_get_current_caps(pad));
    if (!caps) caps.reset(gst_pad_query_caps(pad, nullptr));
    if (gst_caps_get_size(caps.get()) == 0) return;
    const GstStructure* fields = gst_caps_get_structure(caps.get(), 0);
    if (gst_structure_has_name(fields, "video/x-raw") != FALSE) return offer_video(pad, fields);
    if (gst_structure_has_name(fields, "audio/x-raw") == FALSE || !sound_) return;
    if (has_sound_.exchange(true)) return warn("only the first sound track is used");
    gst_pad_link_full(pad, pad_named(sound_.get(), "sink").get(), GST_PAD_LINK_CHECK_NOTHING);
  }

  /// A network camera's sound may show itself after its picture, so only now is it known absent.
  void close_offers() {
    if (!knows_tracks_.exchange(true) && sound_ && !has_sound_) {
      const ObjectRef<GstPad> inlet = pad_named(sound_.get(), "sink");
      gst_pad_send_event(inlet.get(), gst_event_new_stream_start("no-sound"));
      gst_pad_send_event(inlet.get(), gst_event_new_eos());
    }
    gst_element_no_more_pads(self());
  }

  void offer_video(GstPad* pad, const GstStructure* fields) {
    // A converter may reduce the samples before mvdenc can say so.
    const char* format = gst_structure_get_string(fields, "format");
    if (format != nullptr && g_str_has_prefix(format, "GRAY16"))
      warn("the video has 16 bits a sample; it is reduced to 8 bits");
    std::unique_lock lock(mutex_);
    const size_t index = videos_.size();
    GstPad* ghost = videos_
                        .emplace_back(keep(gst_ghost_pad_new_from_template(
                            text("video_", index).c_str(), pad, pad_template("video_%u"))))
                        .get();
    lock.unlock();
    gst_pad_add_probe(
        pad, GST_PAD_PROBE_TYPE_BUFFER,
        [](GstPad*, GstPadProbeInfo*, gpointer data) {
          static_cast<Read*>(data)->frame_at_ = steady_seconds();
          return GST_PAD_PROBE_OK;
        },
        this, nullptr);
    gst_pad_set_active(ghost, TRUE);
    gst_pad_sticky_events_foreach(
        pad,
        [](GstPad*, GstEvent** event, gpointer to) -> gboolean {
          gst_pad_store_sticky_event(GST_PAD(to), *event);
          return TRUE;
        },
        ghost);
    gst_element_add_pad(self(), ghost);
    if (index > 0 && gst_pad_is_linked(ghost) == FALSE) warn("only the first video track is used");
  }

  void mend(GstElement* member) {
    if (is_made_by(member, "y4mdec")) {
      gst_pad_add_probe(pad_named(member, "sink").get(), GST_PAD_PROBE_TYPE_BUFFER,
                        shorten_y4m_header, nullptr, nullptr);
    } else if (is_made_by(member, "multipartdemux")) {
      time_http_camera(member);
    } else if (is_made_by(member, "fdsrc")) {
      g_object_set(member, "blocksize", kPipeBlockBytes, nullptr);
      gst_pad_add_probe(
          pad_named(member, "src").get(), GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM,
          [](GstPad*, GstPadProbeInfo* info, gpointer data) {
            if (GST_EVENT_TYPE(info->data) == GST_EVENT_EOS)
              static_cast<Read*>(data)->watch_for_end();
            return GST_PAD_PROBE_OK;
          },
          this, nullptr);
    }
  }

  /// Its pictures carry no times, so they get those at which they come.
  void time_http_camera(GstElement* demuxer) const {
    // It would otherwise hold the pictures back, in case another kind of part came.
    g_object_set(demuxer, "single-stream", TRUE, nullptr);
    GstElement* given = nullptr;
    g_object_get(decoder_, "source", &given, nullptr);
    const ObjectRef<GstElement> source(given);
    if (source && is_made_by(given, "souphttpsrc"))
      g_object_set(given, "do-timestamp", TRUE, nullptr);
  }

  void watch_for_end() {
    const ObjectRef<GstClock> clock(gst_system_clock_obtain());
    const std::lock_guard lock(mutex_);
    if (watch_) return;
    frame_at_ = steady_seconds();
    watch_.reset(
        gst_clock_new_periodic_id(clock.get(), gst_clock_get_time(clock.get()), GST_SECOND / 4));
    gst_clock_id_wait_async(
        watch_.get(),
        [](GstClock*, GstClockTime time, GstClockID, gpointer element) -> gboolean {
          if (GST_CLOCK_TIME_IS_VALID(time)) static_cast<Read&>(of(element)).end_if_stuck();
          return TRUE;
        },
        gst_object_ref(self()), gst_object_unref);
  }

  /// A pad that is pushing is held up by downstream, and not stuck.
  void end_if_stuck() {
    const std::lock_guard lock(mutex_);
    for (const ObjectRef<GstPad>& pad : videos_) {
      const ObjectRef<GstPad> inner(GST_PAD(gst_proxy_pad_get_internal(GST_PROXY_PAD(pad.get()))));
      if (GST_PAD_STREAM_TRYLOCK(inner.get()) == FALSE) {
        frame_at_ = steady_seconds();
        continue;
      }
      GST_PAD_STREAM_UNLOCK(inner.get());
      if (steady_seconds() - frame_at_ <= kStuckSeconds || GST_PAD_IS_EOS(inner.get())) continue;
      gst_element_call_async(
          self(),
          [](GstElement*, gpointer to) { gst_pad_send_event(GST_PAD(to), gst_event_new_eos()); },
          gst_object_ref(inner.get()), gst_object_unref);
    }
  }

  GstElement* decoder_;
  ObjectRef<GstElement> sound_;
  std::atomic<bool> knows_tracks_ = false;
  std::atomic<bool> has_sound_ = false;
  std::atomic<double> frame_at_ = 0;

  std::mutex mutex_;
  std::vector<ObjectRef<GstPad>> videos_;
  std::unique_ptr<void, Calls<gst_clock_id_unref>> watch_;
};

}  // namespace

const ElementClass& mvdread_class() {
  static const ElementClass description{
      "mvdread",
      "GstMvdRead",
      "Video reader",
      "Source/Video",
      "Decodes a file, a pipe or a camera's address",
      {{"video_%u", GST_PAD_SRC, GST_PAD_SOMETIMES, "video/x-raw"},
       {"sound", GST_PAD_SRC, GST_PAD_REQUEST, "audio/x-raw"}},
      [] {
        return Specs{text_spec("uri", "As uridecodebin takes it; fd://0 is standard input"),
                     stats_spec()};
      },
      create<Read>,
      gst_bin_get_type};
  return description;
}

}  // namespace mvd::gst
