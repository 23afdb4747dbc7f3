// mvdsrc: the coded stream at one address. It connects again whenever its sender is lost, and what
// comes out stays one stream.
//
//   gst-launch-1.0 mvdsrc uri=rtp://127.0.0.1:5004 ! mvddec ! videoconvertscale ! ximagesink
#include "net/source/mvdsrc.h"

#include <gst/video/video.h>

#include <thread>

#include "common/bin.h"
#include "common/coded.h"
#include "common/restoring_event.h"
#include "image/error.h"
#include "media/sound_offer.h"
#include "net/source/reception.h"

namespace mvd::gst {
namespace {

constexpr std::array kHolds{"auto", "true", "false"};

class Source : public Bin {
 public:
  explicit Source(GstElement* self) : Bin(self), video_(make_inlet("video-in")) {
    expose(add(video_), "src");
    const ObjectRef<GstPad> pad(gst_element_get_static_pad(video_.get(), "src"));
    gst_pad_add_probe(pad.get(), GST_PAD_PROBE_TYPE_EVENT_UPSTREAM, pass_request, this, nullptr);
    gst_pad_add_probe(pad.get(), GST_PAD_PROBE_TYPE_BUFFER, time_output, this, nullptr);
  }

  /// Names the mistakes that show with no port taken.
  void open() override { Origin::of(Uri(properties().string("uri")), settings()); }

  void start() override {
    stop();
    std::shared_ptr<Reception> made;
    try {
      made = std::make_shared<Reception>(*this, settings(), keep(video_.get()), keep(sound_.get()));
    } catch (const Failure& error) {
      throw InvalidInput(error.what());
    }
    for (GstElement* inlet : {video_.get(), sound_.get()}) {
      if (inlet != nullptr)
        g_object_set(inlet, "is-live", static_cast<gboolean>(made->is_live()), nullptr);
    }
    latency_ = 0;
    claim_control(*made);
    const std::lock_guard lock(mutex_);
    reception_ = std::move(made);
  }

  /// Once the inlets have started, since starting empties them.
  void begin() {
    if (const auto made = reception()) thread_ = std::thread([made] { made->run(); });
  }

  void changed(const char* name, const GValue* /*value*/) override {
    const auto made = reception();
    if (made && std::string_view(name).starts_with("control")) claim_control(*made);
  }

  std::shared_ptr<ControlRemote> remote() const { return remote_; }

  void unblock() override {
    remote_->take_leave();
    if (const auto made = reception()) made->stop();
    if (thread_.joinable()) thread_.join();
  }

  void stop() override {
    unblock();
    Structure last = reception() ? stats() : nullptr;
    std::unique_lock lock(mutex_);
    if (last) last_stats_ = std::move(last);
    const std::shared_ptr<Reception> old = std::move(reception_);
    lock.unlock();
  }

  void close() override { stop(); }

  void finish() const {
    if (const auto made = reception()) made->finish();
  }

  Structure stats() const override {
    if (const auto made = reception()) {
      Structure all = made->stats();
      gst_structure_remove_field(all.get(), "control");
      remote_->add_stats(all.get());
      return all;
    }
    const std::lock_guard lock(mutex_);
    return Structure(
        last_stats_ ? gst_structure_copy(last_stats_.get())
                    : gst_structure_new("mvd-source", "bytes", G_TYPE_UINT64, guint64{0}, nullptr));
  }

  GstPad* request_pad(GstPadTemplate* kind, const char* /*name*/) override {
    if (sound_ || reception()) return nullptr;
    sound_ = make_inlet("sound-in");
    return add_sound_pad(self(), add(sound_), kind, [this] {
      const auto made = reception();
      return made && made->splicer().has_sound() == false;
    });
  }

  void release_pad(GstPad* /*pad*/) override { remove(sound_); }

 private:
  static ObjectRef<GstElement> make_inlet(const char* name) {
    ObjectRef<GstElement> inlet = keep(gst_parse_launch(inlet_named(name).c_str(), nullptr));
    if (inlet) g_object_set(inlet.get(), "min-latency", gint64{0}, nullptr);
    return inlet;
  }

  std::shared_ptr<Reception> reception() const {
    const std::lock_guard lock(mutex_);
    return reception_;
  }

  void claim_control(const Reception& reception) const {
    if (properties().flag("control") && !reception.has_way_back())
      throw InvalidInput("control needs an rtp:// address or an SDP file; no other has a way back");
    remote_->follow(properties(), or_from_environment({}, kControlTokenVariable));
  }

  SourceSettings settings() const {
    return {properties().integer("latency"),
            or_from_environment(properties().string("key"), "MVD_SRTP_KEY"),
            properties().integer("fec"),
            kHolds.at(properties().integer("hold")),
            properties().string("token"),
            properties().string("tls-cert"),
            remote_};
  }

  static GstPadProbeReturn pass_request(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
    auto* self = static_cast<Source*>(data);
    GstEvent* event = GST_PAD_PROBE_INFO_EVENT(info);
    if (GST_EVENT_TYPE(event) == GST_EVENT_LATENCY) {
      GstClockTime latency = 0;
      gst_event_parse_latency(event, &latency);
      self->latency_ = static_cast<int64_t>(latency);
    }
    if (const std::optional<int64_t> time = restoring_time_in(event)) self->restoring_ = *time;
    const auto made = self->reception();
    if (!made || gst_video_event_is_force_key_unit(event) == FALSE) return GST_PAD_PROBE_OK;
    made->send_upstream(EventRef(event));
    return GST_PAD_PROBE_HANDLED;
  }

  /// A picture waits here for its turn, is restored, and at a sink that keeps time, waits until it
  /// is due.
  static GstPadProbeReturn time_output(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
    auto* self = static_cast<Source*>(data);
    const auto made = self->reception();
    const std::optional<int64_t> time =
        nanoseconds(GST_BUFFER_PTS(GST_PAD_PROBE_INFO_BUFFER(info)));
    const std::optional<int64_t> now = self->running_time();
    if (!made || !made->is_live() || !time || !now) return GST_PAD_PROBE_OK;
    const int64_t until_due = self->latency_ > 0 ? *time + self->latency_ - *now : 0;
    made->note_output(*time, std::max<int64_t>(until_due, self->restoring_));
    return GST_PAD_PROBE_OK;
  }

  ObjectRef<GstElement> video_;
  ObjectRef<GstElement> sound_;
  const std::shared_ptr<ControlRemote> remote_ = std::make_shared<ControlRemote>(self());
  std::thread thread_;
  std::atomic<int64_t> latency_ = 0;  // The pipeline's. It is 0 where no sink keeps time.
  std::atomic<int64_t> restoring_ = 0;

  mutable std::mutex mutex_;
  std::shared_ptr<Reception> reception_;
  Structure last_stats_;
};

Specs source_properties() {
  return merged(
      {{
           text_spec(
               "uri",
               "rtp:// or an SDP file, srt://, rtsp://, rtmp://, whep:// or wheps://, http:// or "
               "https:// for HLS or a "
               "file, a file's name or URI, or - for standard input"),
           int_spec(
               "latency",
               "Milliseconds to wait for a late packet; 0 is 100, 200 with fec, and 125 for SRT", 0,
               G_MAXINT, 0),
           int_spec("idle",
                    "End once the stream has begun and then been silent for these seconds; 0 never",
                    0, G_MAXINT, 0),
           int_spec(
               "linger",
               "SRT, RTSP and RTMP: the seconds to wait for a sender that has ended its stream; -1 "
               "has no limit",
               -1, G_MAXINT, -1),
           text_spec("key", "RTP: for SRTP, 30 bytes in base64 or hexadecimal; else MVD_SRTP_KEY"),
           text_spec("token", "WHEP: the bearer token; else that of the address's ?token="),
           text_spec("tls-cert",
                     "WHEP: a certificate to trust, such as a sender's self-signed one"),
           int_spec("fec", "RTP: the sender's fec, where it has no way to announce it", 0, 255, 0),
           enum_spec(
               "hold",
               "RTP: whether pictures that are damaged, or refer to one that is, are left out",
               {{kHolds[0], "Where there is a way back to the sender"},
                {kHolds[1], "Always"},
                {kHolds[2], "Never"}}),
           stats_spec(),
       },
       remote_properties()});
}

void init_class(gpointer type) {
  ControlRemote::add_actions<Source>(type);
  GstElementClass* element = GST_ELEMENT_CLASS(type);
  static const auto change_state = element->change_state;
  element->change_state = [](GstElement* self, GstStateChange change) {
    const GstStateChangeReturn result = change_state(self, change);
    if (change == GST_STATE_CHANGE_READY_TO_PAUSED && result != GST_STATE_CHANGE_FAILURE)
      static_cast<Source&>(Element::of(self)).begin();
    return result;
  };
  // The inlets would end at once, and lose what is on its way.
  element->send_event = [](GstElement* self, GstEvent* event) -> gboolean {
    if (GST_EVENT_TYPE(event) != GST_EVENT_EOS)
      return GST_ELEMENT_CLASS(g_type_class_peek(GST_TYPE_BIN))->send_event(self, event);
    gst_event_unref(event);
    static_cast<Source&>(Element::of(self)).finish();
    return TRUE;
  };
}

}  // namespace

const ElementClass& mvdsrc_class() {
  static const ElementClass description{
      "mvdsrc",
      "GstMvdSrc",
      "Multiview source",
      "Source/Network/File",
      "Gives the coded stream at an address, and connects again when its sender is lost",
      {{"src", GST_PAD_SRC, GST_PAD_ALWAYS, kCodedCaps},
       {"sound", GST_PAD_SRC, GST_PAD_REQUEST, "audio/x-raw"}},
      source_properties,
      create<Source>,
      gst_bin_get_type,
      init_class};
  return description;
}

}  // namespace mvd::gst
