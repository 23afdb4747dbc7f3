// mvdrtpsrc: the receiving end of an RTP link. It gives only pictures that are whole.
//
//   gst-launch-1.0 mvdrtpsrc uri=rtp://127.0.0.1:5004 ! mvddec ! videoconvertscale ! ximagesink
#include "net/rtp/mvdrtpsrc.h"

#include <gst/video/video.h>

#include "common/coded.h"
#include "image/error.h"
#include "link/link_receiver.h"
#include "net/control/remote.h"
#include "net/rtp/link_bin.h"
#include "net/rtp/listener.h"
#include "net/rtp/outlet.h"

#define GST_CAT_DEFAULT category()

namespace mvd::gst {
namespace {

constexpr int kTurnMs = 5;
constexpr int kIdleMs = 50;
constexpr guint64 kMostWaiting = 5000;
constexpr guint64 kMostSoundBytes = 1 << 20;
/// For which a sender that does not say what it sends gets the ports for sound and FEC.
constexpr double kTrialSeconds = 2;
constexpr const char* kVideoCaps = "application/x-rtp, media=video, clock-rate=90000";
constexpr const char* kSoundCaps =
    "application/x-rtp, media=audio, clock-rate=48000, encoding-name=OPUS";

/// From open to close.
struct ReceivingEnd {
  ReceivingEnd(const Address& address, const std::string& key, int sound_port)
      : listener(address, key, sound_port) {}

  Listener listener;
  std::optional<LinkReceiver> receiver{};
  std::shared_ptr<ControlRemote> remote{};  ///< Null where `receiver` is empty.
  std::optional<uint32_t> serial{};         ///< Of the video's stream.
  double stream_since = 0;
  CapsRef video_caps{};
  std::array<bool, kPorts> is_used{};
  double heard_at = 0;
};

ObjectRef<GstElement> make_depayloader(const GstCaps* caps) {
  const gchar* name = gst_structure_get_string(gst_caps_get_structure(caps, 0), "encoding-name");
  const auto* found = std::find_if(kCodecs.begin(), kCodecs.end(), [name](const CodecTraits& each) {
    return g_strcmp0(each.rtp.encoding_name, name) == 0;
  });
  return make_element(found->elements.depayloader);
}

/// For the streams of one kind, by what tells them apart.
CapsRef stream_caps(const CapsRef& given, int payload_type, uint32_t ssrc) {
  CapsRef caps(gst_caps_copy(given.get()));
  gst_caps_set_simple(caps.get(), "payload", G_TYPE_INT, payload_type, "ssrc", G_TYPE_UINT, ssrc,
                      nullptr);
  return caps;
}

class RtpSrc : public LinkBin {
 public:
  explicit RtpSrc(GstElement* self)
      : LinkBin(self),
        video_(*this, make_depayloader),
        sound_(*this, [this](const GstCaps* /*caps*/) { return make_jitter_buffer(); }) {
    expose(video_.exit(), "src");
    g_object_set(sound_.queue(), "do-timestamp", TRUE, "max-bytes", kMostSoundBytes, "leaky-type",
                 GST_APP_LEAKY_TYPE_DOWNSTREAM, nullptr);
    watch<&RtpSrc::take_request>(video_.exit(), GST_PAD_PROBE_TYPE_EVENT_UPSTREAM);
    watch<&RtpSrc::time_video>(video_.queue(), GST_PAD_PROBE_TYPE_BUFFER);
    watch<&RtpSrc::pass_sound>(sound_.exit(), GST_PAD_PROBE_TYPE_BUFFER);
  }

  void open() override {
    auto link = std::make_unique<ReceivingEnd>(Address::of_uri(properties().string("uri"), 0),
                                               properties().string("key"),
                                               properties().integer("sound-port"));
    const std::lock_guard lock(mutex_);
    link_ = std::move(link);
  }

  void start() override {
    LinkReceiver::Settings settings;
    settings.latency = properties().integer("latency") / 1000.0;
    settings.hold = static_cast<Hold>(properties().integer("hold"));
    settings.own_ssrc = g_random_int();
    video_caps_ = caps_of("video-caps", kVideoCaps);
    sound_caps_ = caps_of("sound-caps", kSoundCaps);
    const GstStructure* video = gst_caps_get_structure(video_caps_.get(), 0);
    if (int type = 0; gst_structure_get_int(video, "payload", &type) != FALSE)
      settings.payload_type = type;
    settings.knows_headers = gst_structure_has_field(video, "sprop-parameter-sets") != FALSE ||
                             gst_structure_has_field(video, "sprop-sps") != FALSE;
    gst_structure_get_int(gst_caps_get_structure(sound_caps_.get(), 0), "clock-rate",
                          &sound_clock_);
    g_object_set(video_.queue(), "min-latency",
                 gint64{properties().integer("latency")} * GST_MSECOND, nullptr);
    std::shared_ptr<ControlRemote> remote = lent_to<ControlRemote>(self());
    if (!remote) (remote = std::make_shared<ControlRemote>(self()))->follow(properties());
    {
      const std::lock_guard lock(mutex_);
      link_->remote = std::move(remote);
      settings.packet_overhead += link_->listener.overhead();
      link_->receiver.emplace(settings);
      link_->serial.reset();
    }
    start_thread([this] { turn(); });
  }

  void unblock() override {
    if (const auto own = remote()) own->take_leave();
    stop_thread();
  }

  void changed(const char* name, const GValue* /*value*/) override {
    const std::shared_ptr<ControlRemote> own = remote();
    if (own && std::string_view(name).starts_with("control")) own->follow(properties());
  }

  /// Null until it has started.
  std::shared_ptr<ControlRemote> remote() const {
    const std::lock_guard lock(mutex_);
    return link_ ? link_->remote : nullptr;
  }

  /// The appsrc of GStreamer 1.26 keeps an end that comes as an event until it has had a buffer.
  void end_queues() const {
    for (const Outlet* outlet : {&video_, &sound_})
      gst_app_src_end_of_stream(GST_APP_SRC(outlet->queue()));
  }

  void stop() override {
    stop_thread();
    video_.stop();
    sound_.stop();
    if (const ObjectRef<GstPad> sound = pad_of(self(), "sound"))
      gst_element_remove_pad(self(), sound.get());
  }

  void close() override {
    stop_thread();
    const std::lock_guard lock(mutex_);
    link_.reset();
  }

  Structure stats() const override {
    const std::lock_guard lock(mutex_);
    Structure all =
        structure_of(link_ && link_->receiver ? link_->receiver->stats(link_time()) : LinkStats());
    const std::optional<SenderStatus> status =
        link_ && link_->receiver ? link_->receiver->sender_status() : std::nullopt;
    gst_structure_set(all.get(), "port", G_TYPE_INT, link_ ? link_->listener.port() : 0,
                      "has-sound", G_TYPE_BOOLEAN,
                      static_cast<gboolean>(status && status->has_sound), nullptr);
    if (link_ && link_->remote) link_->remote->add_stats(all.get());
    return all;
  }

 private:
  template <GstPadProbeReturn (RtpSrc::*handle)(GstPadProbeInfo*)>
  void watch(GstElement* child, GstPadProbeType type) {
    gst_pad_add_probe(
        pad_of(child, "src").get(), type,
        [](GstPad*, GstPadProbeInfo* info, gpointer bin) {
          return (static_cast<RtpSrc*>(bin)->*handle)(info);
        },
        this, nullptr);
  }

  CapsRef caps_of(const char* name, const char* usual) const {
    const std::string given = properties().string(name);
    CapsRef caps(gst_caps_from_string(given.empty() ? usual : given.c_str()));
    if (caps && gst_caps_is_fixed(caps.get()) != FALSE &&
        gst_structure_has_field(gst_caps_get_structure(caps.get(), 0), "clock-rate") != FALSE) {
      return caps;
    }
    throw InvalidInput(
        text(name, " is '", given, "'; it must be fixed RTP caps with a clock-rate"));
  }

  /// For the sound. The video leaves the library's own in order.
  ObjectRef<GstElement> make_jitter_buffer() const {
    ObjectRef<GstElement> buffer = make_element("rtpjitterbuffer");
    g_object_set(buffer.get(), "latency", properties().integer("latency"), "faststart-min-packets",
                 1U, nullptr);
    return buffer;
  }

  /// `time` is on the link's clock, which goes on while the pipeline pauses.
  void set_time(GstPadProbeInfo* info, double time) const {
    GstBuffer* buffer = gst_buffer_make_writable(GST_PAD_PROBE_INFO_BUFFER(info));
    GST_BUFFER_PTS(buffer) = std::max<int64_t>(std::llround((time - time_zero_) * GST_SECOND), 0);
    GST_PAD_PROBE_INFO_DATA(info) = buffer;
  }

  GstPadProbeReturn time_video(GstPadProbeInfo* info) {
    set_time(info,
             static_cast<double>(GST_BUFFER_PTS(GST_PAD_PROBE_INFO_BUFFER(info))) / GST_SECOND);
    return GST_PAD_PROBE_OK;
  }

  /// A jitter buffer follows its stream's own arrivals, which would pull sound and picture apart.
  GstPadProbeReturn pass_sound(GstPadProbeInfo* info) {
    ObjectRef<GstPad> ghost = pad_of(self(), "sound");
    if (!ghost) {
      ghost = keep(gst_ghost_pad_new_from_template("sound", pad_of(sound_.exit(), "src").get(),
                                                   pad_template("sound")));
      gst_element_add_pad(self(), ghost.get());
    }
    // Nobody need take it.
    if (gst_pad_is_linked(ghost.get()) == FALSE) return GST_PAD_PROBE_DROP;
    guint32 stamp = 0;
    gst_buffer_extract(GST_PAD_PROBE_INFO_BUFFER(info), 4, &stamp, sizeof(stamp));
    const std::lock_guard lock(mutex_);
    const Playout* playout = link_ && link_->receiver ? link_->receiver->playout() : nullptr;
    if (playout == nullptr) return GST_PAD_PROBE_OK;
    if (const auto time = playout->sound_time(GUINT32_FROM_BE(stamp), sound_clock_))
      set_time(info, *time);
    return GST_PAD_PROBE_OK;
  }

  GstPadProbeReturn take_request(GstPadProbeInfo* info) {
    if (gst_video_event_is_force_key_unit(GST_PAD_PROBE_INFO_EVENT(info)) == FALSE)
      return GST_PAD_PROBE_OK;
    const std::lock_guard lock(mutex_);
    if (link_ && link_->receiver) link_->receiver->ask_for_keyframe();
    gst_event_unref(GST_PAD_PROBE_INFO_EVENT(info));
    return GST_PAD_PROBE_HANDLED;
  }

  void follow_stream(ReceivingEnd& link, const LinkReceiver::Stream& stream, double now) const {
    if (std::exchange(link.serial, stream.serial) == stream.serial) return;
    const CodecTraits& codec = traits_of(stream.codec);
    GST_INFO_OBJECT(self(), "following the SSRC %08x, with %s", stream.ssrc, codec.title);
    link.stream_since = now;
    link.is_used = {};
    link.video_caps = stream_caps(video_caps_, stream.payload_type, stream.ssrc);
    gst_caps_set_simple(link.video_caps.get(), "encoding-name", G_TYPE_STRING,
                        codec.rtp.encoding_name, "mvd-serial", G_TYPE_UINT, stream.serial, nullptr);
  }

  /// Gives any complaint.
  std::string keep_ports(ReceivingEnd& link, const LinkReceiver& receiver, double now) const {
    const std::optional<SenderStatus>& status = receiver.sender_status();
    const bool on_trial = link.serial && !status && now - link.stream_since < kTrialSeconds;
    const bool has_sound = (status && status->has_sound) || properties().integer("sound-port") != 0;
    const bool has_fec = (status && status->has_fec) || properties().flag("fec");
    std::string complaint;
    for (const Port port : {Port::kSound, Port::kSoundRtcp, Port::kFec}) {
      const bool is_fec = port == Port::kFec;
      const bool is_announced = is_fec ? has_fec : has_sound;
      if (!is_announced && !on_trial &&
          !link.is_used[static_cast<int>(is_fec ? port : Port::kSound)]) {
        link.listener.close(port);
      } else if (const std::string cause = link.listener.open(port);
                 !cause.empty() && is_announced) {
        complaint = text(is_fec ? "FEC" : "sound", " cannot be received: ", cause);
      }
    }
    return complaint.empty() ? link.listener.take_complaint() : complaint;
  }

  void turn() {
    ReceivingEnd& link = *link_;
    link.listener.wait(link_time() - link.heard_at < kTrialSeconds ? kTurnMs : kIdleMs);
    const std::optional<int64_t> running = running_time();
    std::unique_lock lock(mutex_);
    if (!link.receiver) return;
    LinkReceiver& receiver = *link.receiver;
    time_zero_ = link_time() - static_cast<double>(running.value_or(0)) / GST_SECOND;
    link.listener.receive([&](Port port, Packet bytes, double time) {
      link.heard_at = time;
      link.is_used[static_cast<int>(port)] = true;
      if (port == Port::kRtcp && link.listener.is_private()) link.remote->receive(bytes, time);
      if (port != Port::kSound) return receiver.receive(port, std::move(bytes), time);
      if (const auto header = read_rtp(bytes); receiver.receive(port, bytes, time) && header)
        sound_.push(bytes, stream_caps(sound_caps_, header->payload_type, header->ssrc).get(),
                    GST_CLOCK_TIME_NONE);
      return false;
    });
    const double now = link_time();
    receiver.set_output_delay(properties().real("output-delay") / 1000);
    LinkReceiver::Output output = receiver.poll(now, video_.waiting() < kMostWaiting);
    if (!output.rtcp.empty()) link.listener.answer(std::move(output.rtcp));
    for (Packet& packet : link.remote->poll(now)) {
      if (link.listener.is_private()) link.listener.answer(std::move(packet));
    }
    if (const auto stream = receiver.stream()) follow_stream(link, *stream, now);
    for (const PicturePackets& picture : output.pictures) {
      const double time = std::max(receiver.playout()->video_time(picture.timestamp), 0.0);
      for (const Packet& packet : picture.packets)
        video_.push(packet, link.video_caps.get(), std::llround(time * GST_SECOND));
    }
    const std::string complaint = keep_ports(link, receiver, now);
    lock.unlock();
    link.remote->tell();
    if (!complaint.empty()) warn(complaint);
  }

  Outlet video_;
  Outlet sound_;
  // From start to stop.
  CapsRef video_caps_;
  CapsRef sound_caps_;
  int sound_clock_ = 1;
  std::atomic<double> time_zero_ = 0;  // On the link's clock, of the running time.

  mutable std::mutex mutex_;
  std::unique_ptr<ReceivingEnd> link_;
};

Specs source_properties() {
  return merged(
      {{text_spec(
           "uri",
           "rtp://ADDRESS:PORT to listen on. Port 0 takes a free one, which stats then gives")},
       link_properties(),
       remote_properties(),
       {int_spec(
            "latency",
            "Milliseconds that a picture may take beyond the path's own, for queues and repair", 1,
            10000, 100),
        enum_spec("hold",
                  "Whether pictures that are damaged, or refer to one that is, are left out",
                  {{"auto", "Where there is a way back to the sender"},
                   {"true", "Always"},
                   {"false", "Never"}}),
        flag_spec("fec", "Listen for FEC even if the sender does not announce it", false),
        real_spec("output-delay",
                  "Milliseconds from here to the output, to be added to the delay in stats", 0, 1e6,
                  0),
        text_spec("video-caps",
                  "RTP caps from an SDP file, for its payload type and parameter sets"),
        text_spec("sound-caps", "The same for the sound; by default it is Opus"),
        int_spec("sound-port", "From an SDP file; 0 is two above the video's", 0, 65534, 0)}});
}

void init_class(gpointer type) {
  ControlRemote::add_actions<RtpSrc>(type);
  GST_ELEMENT_CLASS(type)->send_event = [](GstElement* self, GstEvent* event) -> gboolean {
    if (GST_EVENT_TYPE(event) == GST_EVENT_EOS)
      static_cast<RtpSrc&>(Element::of(self)).end_queues();
    return GST_ELEMENT_CLASS(g_type_class_peek(GST_TYPE_BIN))->send_event(self, event);
  };
}

}  // namespace

const ElementClass& mvdrtpsrc_class() {
  static const ElementClass description{
      "mvdrtpsrc",
      "GstMvdRtpSrc",
      "Multiview RTP receiver",
      "Source/Network",
      "Receives H.264 or H.265 over RTP, has its losses mended, and gives only whole pictures",
      {{"src", GST_PAD_SRC, GST_PAD_ALWAYS, kCodedCaps},
       {"sound", GST_PAD_SRC, GST_PAD_SOMETIMES, "application/x-rtp"}},
      source_properties,
      create<RtpSrc>,
      gst_bin_get_type,
      init_class};
  return description;
}

}  // namespace mvd::gst
