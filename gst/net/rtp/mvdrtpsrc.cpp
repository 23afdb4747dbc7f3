// mvdrtpsrc: the receiving end of an RTP link. It gives only pictures that are whole.
//
//   gst-launch-1.0 mvdrtpsrc uri=rtp://127.0.0.1:5004 ! mvddec ! videoconvertscale ! ximagesink
#include "net/rtp/mvdrtpsrc.h"

#include <gst/video/video.h>

#include "common/coded.h"
#include "image/error.h"
#include "link/link_receiver.h"
#include "net/rtp/link_bin.h"
#include "net/rtp/listener.h"

namespace mvd::gst {
namespace {

constexpr int kTurnMs = 5;
constexpr int kIdleMs = 50;
constexpr int kMostWaiting = 5000;
constexpr guint64 kMostOtherBytes = 1 << 20;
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
  std::optional<uint32_t> ssrc{};
  double ssrc_since = 0;
  std::array<bool, kPorts> is_used{};
  double heard_at = 0;
  int waiting = 0;  ///< Video packets that downstream has yet to take.
};

class RtpSrc : public LinkBin {
 public:
  explicit RtpSrc(GstElement* self) : LinkBin(self), exit_(add(make_element("identity"))) {
    expose(exit_, "src");
    inlets_[0] = add_inlet("recv_rtp_sink", kVideoSession, "application/x-rtp");
    inlets_[1] = add_inlet("recv_rtcp_sink", kVideoSession, "application/x-rtcp");
    inlets_[2] = add_inlet("recv_rtp_sink", kSoundSession, "application/x-rtp");
    for (GstElement* inlet : {inlets_[1], inlets_[2]}) {
      g_object_set(inlet, "max-bytes", kMostOtherBytes, "leaky-type", GST_APP_LEAKY_TYPE_DOWNSTREAM,
                   nullptr);
    }
    tap_rtcp(kVideoSession, [this](Packet bytes) {
      const std::lock_guard lock(mutex_);
      if (link_) link_->listener.answer(std::move(bytes));
    });
    g_object_set(rtpbin(), "autoremove", TRUE, nullptr);
    g_signal_connect(rtpbin(), "request-pt-map", G_CALLBACK(caps_for), this);
    g_signal_connect(rtpbin(), "new-jitterbuffer", G_CALLBACK(set_up_buffer), this);
    g_signal_connect(rtpbin(), "pad-added", G_CALLBACK(follow), this);
    gst_pad_add_probe(pad_of(exit_, "src").get(), GST_PAD_PROBE_TYPE_EVENT_UPSTREAM, take_request,
                      this, nullptr);
    gst_pad_add_probe(pad_of(inlets_[0], "src").get(), GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM,
                      pass_end, this, nullptr);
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
    int type = 0;
    if (gst_structure_get_int(gst_caps_get_structure(caps_of(kVideoSession).get(), 0), "payload",
                              &type) != FALSE) {
      settings.payload_type = type;
    }
    gst_structure_get_int(gst_caps_get_structure(caps_of(kSoundSession).get(), 0), "clock-rate",
                          &sound_clock_);
    g_object_set(inlets_[0], "min-latency", gint64{properties().integer("latency")} * GST_MSECOND,
                 nullptr);
    {
      const std::lock_guard lock(mutex_);
      settings.packet_overhead += link_->listener.overhead();
      link_->receiver.emplace(settings);
      link_->ssrc.reset();
      link_->waiting = 0;
    }
    start_thread([this] { turn(); });
  }

  void unblock() override { stop_thread(); }

  void stop() override {
    stop_thread();
    remove(depayloader_);
    remove(namer_);
    video_pad_.reset();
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
    return all;
  }

 private:
  GstElement* add_inlet(const char* kind, int session, const char* media) {
    GstElement* inlet = add(make_element("appsrc"));
    g_object_set(inlet, "is-live", TRUE, "format", GST_FORMAT_TIME, "do-timestamp", TRUE,
                 "max-bytes", guint64{0}, "min-latency", gint64{0}, "caps",
                 CapsRef(gst_caps_from_string(media)).get(), nullptr);
    gst_pad_link(pad_of(inlet, "src").get(), request(kind, session).get());
    return inlet;
  }

  CapsRef caps_of(int session) const {
    const char* name = session == kVideoSession ? "video-caps" : "sound-caps";
    const std::string given = properties().string(name);
    CapsRef caps(gst_caps_from_string(!given.empty()             ? given.c_str()
                                      : session == kVideoSession ? kVideoCaps
                                                                 : kSoundCaps));
    if (caps && gst_caps_is_fixed(caps.get()) != FALSE &&
        gst_structure_has_field(gst_caps_get_structure(caps.get(), 0), "clock-rate") != FALSE) {
      return caps;
    }
    throw InvalidInput(
        text(name, " is '", given, "'; it must be fixed RTP caps with a clock-rate"));
  }

  static GstCaps* caps_for(GstElement* /*rtpbin*/, guint session, guint type, gpointer data) {
    auto* bin = static_cast<RtpSrc*>(data);
    CapsRef caps;
    bin->guarded([&] { caps = bin->caps_of(static_cast<int>(session)); });
    if (caps)
      gst_caps_set_simple(caps.get(), "payload", G_TYPE_INT, static_cast<int>(type), nullptr);
    return caps.release();
  }

  /// The video comes in order already.
  static void set_up_buffer(GstElement* /*rtpbin*/, GstElement* buffer, guint session,
                            guint /*ssrc*/, gpointer data) {
    const int latency = static_cast<RtpSrc*>(data)->properties().integer("latency");
    g_object_set(buffer, "latency", session == kVideoSession ? 0 : latency, "faststart-min-packets",
                 1U, nullptr);
  }

  /// A sender that restarts has a new SSRC, for which rtpbin makes a new pad.
  static void follow(GstElement* /*rtpbin*/, GstPad* pad, gpointer data) {
    auto* bin = static_cast<RtpSrc*>(data);
    const std::string name = GST_OBJECT_NAME(pad);
    if (name.starts_with("recv_rtp_src_0_")) bin->guarded([&] { bin->follow_video(pad); });
    if (name.starts_with("recv_rtp_src_1_")) bin->guarded([&] { bin->follow_sound(pad); });
  }

  static void silence(GstPad* pad) {
    gst_pad_add_probe(
        pad, GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM,
        [](GstPad*, GstPadProbeInfo*, gpointer) { return GST_PAD_PROBE_DROP; }, nullptr, nullptr);
  }

  void follow_video(GstPad* pad) {
    const std::lock_guard lock(linking_mutex_);
    if (video_pad_) silence(video_pad_.get());
    video_pad_.reset(GST_PAD(gst_object_ref(pad)));
    remove(depayloader_);
    remove(namer_);
    const bool is_avc = codec_ == Codec::kH264;
    namer_ = make_element("capssetter");
    g_object_set(namer_.get(), "caps",
                 CapsRef(gst_caps_new_simple("application/x-rtp", "encoding-name", G_TYPE_STRING,
                                             is_avc ? "H264" : "H265", nullptr))
                     .get(),
                 nullptr);
    depayloader_ = make_element(is_avc ? "rtph264depay" : "rtph265depay");
    add(namer_);
    add(depayloader_);
    if (gst_element_link_pads_full(namer_.get(), "src", depayloader_.get(), "sink",
                                   GST_PAD_LINK_CHECK_NOTHING) == FALSE ||
        gst_element_link(depayloader_.get(), exit_) == FALSE) {
      throw InvalidInput(
          text("the stream is ", is_avc ? "H.264" : "H.265", ", which downstream does not take"));
    }
    gst_element_sync_state_with_parent(depayloader_.get());
    gst_element_sync_state_with_parent(namer_.get());
    gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER, retime<kVideoSession>, this, nullptr);
    gst_pad_link_full(pad, pad_of(namer_.get(), "sink").get(), GST_PAD_LINK_CHECK_NOTHING);
  }

  void follow_sound(GstPad* pad) {
    const std::lock_guard lock(linking_mutex_);
    gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER, retime<kSoundSession>, this, nullptr);
    if (const ObjectRef<GstPad> ghost = pad_of(self(), "sound")) {
      if (const ObjectRef<GstPad> old(gst_ghost_pad_get_target(GST_GHOST_PAD(ghost.get()))); old)
        silence(old.get());
      gst_ghost_pad_set_target(GST_GHOST_PAD(ghost.get()), pad);
      return;
    }
    GstPad* ghost = gst_ghost_pad_new_from_template("sound", pad, pad_template("sound"));
    // Nobody need take it.
    gst_pad_add_probe(
        ghost, GST_PAD_PROBE_TYPE_BUFFER,
        [](GstPad* own, GstPadProbeInfo*, gpointer) {
          return gst_pad_is_linked(own) != FALSE ? GST_PAD_PROBE_OK : GST_PAD_PROBE_DROP;
        },
        nullptr, nullptr);
    gst_element_add_pad(self(), ghost);
  }

  /// A jitter buffer follows each stream's own arrivals, which pulls sound and picture apart.
  template <int session>
  static GstPadProbeReturn retime(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
    auto* bin = static_cast<RtpSrc*>(data);
    guint32 stamp = 0;
    gst_buffer_extract(GST_PAD_PROBE_INFO_BUFFER(info), 4, &stamp, sizeof(stamp));
    stamp = GUINT32_FROM_BE(stamp);
    const std::lock_guard lock(bin->mutex_);
    const Playout* playout =
        bin->link_ && bin->link_->receiver ? bin->link_->receiver->playout() : nullptr;
    if (playout == nullptr) return GST_PAD_PROBE_OK;
    if (session == kVideoSession) bin->link_->waiting = std::max(bin->link_->waiting - 1, 0);
    const std::optional<double> time = session == kVideoSession
                                           ? playout->video_time(stamp)
                                           : playout->sound_time(stamp, bin->sound_clock_);
    if (!time) return GST_PAD_PROBE_OK;
    GstBuffer* buffer = gst_buffer_make_writable(GST_PAD_PROBE_INFO_BUFFER(info));
    GST_BUFFER_PTS(buffer) =
        std::max<int64_t>(std::llround((*time - bin->time_zero_) * GST_SECOND), 0);
    GST_PAD_PROBE_INFO_DATA(info) = buffer;
    return GST_PAD_PROBE_OK;
  }

  static GstPadProbeReturn take_request(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
    auto* bin = static_cast<RtpSrc*>(data);
    if (gst_video_event_is_force_key_unit(GST_PAD_PROBE_INFO_EVENT(info)) == FALSE)
      return GST_PAD_PROBE_OK;
    const std::lock_guard lock(bin->mutex_);
    if (bin->link_ && bin->link_->receiver) bin->link_->receiver->ask_for_keyframe();
    gst_event_unref(GST_PAD_PROBE_INFO_EVENT(info));
    return GST_PAD_PROBE_HANDLED;
  }

  /// With no sender, rtpbin has no pad to pass the end on by.
  static GstPadProbeReturn pass_end(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
    auto* bin = static_cast<RtpSrc*>(data);
    if (GST_EVENT_TYPE(GST_PAD_PROBE_INFO_EVENT(info)) != GST_EVENT_EOS) return GST_PAD_PROBE_OK;
    const std::lock_guard lock(bin->linking_mutex_);
    if (!bin->video_pad_ || gst_pad_is_linked(bin->video_pad_.get()) == FALSE) {
      gst_pad_push_event(pad_of(bin->exit_, "src").get(), gst_event_new_eos());
    }
    return GST_PAD_PROBE_OK;
  }

  void push(Port port, const Packet& bytes) const {
    gst_app_src_push_buffer(GST_APP_SRC(inlets_[static_cast<int>(port)]),
                            gst_buffer_new_memdup(bytes.data(), bytes.size()));
  }

  /// Gives any complaint.
  std::string keep_ports(ReceivingEnd& link, const LinkReceiver& receiver, double now) const {
    const auto stream = receiver.stream();
    if (stream && std::exchange(link.ssrc, stream->own_ssrc) != stream->own_ssrc) {
      link.ssrc_since = now;
      link.waiting = 0;
      link.is_used = {};
    }
    const std::optional<SenderStatus>& status = receiver.sender_status();
    const bool on_trial = stream && !status && now - link.ssrc_since < kTrialSeconds;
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
        complaint = text(is_fec ? "parity" : "sound", " cannot be received: ", cause);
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
      // At a goodbye, rtpbin would remove the SSRC of a sender that may be back by then.
      const auto rtcp = port == Port::kRtcp ? read_rtcp(bytes) : std::nullopt;
      if ((rtcp && !rtcp->is_goodbye) || (port == Port::kSound && read_rtp(bytes)))
        push(port, bytes);
      return receiver.receive(port, std::move(bytes), time);
    });
    const double now = link_time();
    receiver.set_output_delay(properties().real("output-delay") / 1000);
    LinkReceiver::Output output = receiver.poll(now, link.waiting < kMostWaiting);
    for (const PicturePackets& picture : output.pictures)
      link.waiting += static_cast<int>(picture.packets.size());
    if (!output.rtcp.empty()) link.listener.answer(std::move(output.rtcp));
    const std::string complaint = keep_ports(link, receiver, now);
    if (const auto stream = receiver.stream()) codec_ = stream->codec;
    lock.unlock();
    if (!complaint.empty()) warn(complaint);
    for (const PicturePackets& picture : output.pictures) {
      for (const Packet& packet : picture.packets) push(Port::kVideo, packet);
    }
  }

  GstElement* exit_;
  std::array<GstElement*, 3> inlets_{};  // By port.
  std::atomic<Codec> codec_ = Codec::kH264;
  int sound_clock_ = 1;

  std::mutex linking_mutex_;
  ObjectRef<GstPad> video_pad_;
  ObjectRef<GstElement> namer_;
  ObjectRef<GstElement> depayloader_;

  mutable std::mutex mutex_;
  std::unique_ptr<ReceivingEnd> link_;
  double time_zero_ = 0;  // On the link's clock, of the running time.
};

Specs source_properties() {
  return merged(
      {{text_spec(
           "uri",
           "rtp://ADDRESS:PORT to listen on. Port 0 takes a free one, which stats then gives")},
       link_properties(),
       {int_spec(
            "latency",
            "Milliseconds that a picture may take beyond the path's own, for queues and repair", 1,
            10000, 100),
        enum_spec("hold",
                  "Whether pictures that are damaged, or refer to one that is, are left out",
                  {{"auto", "Where there is a way back to the sender"},
                   {"true", "Always"},
                   {"false", "Never"}}),
        flag_spec("fec", "Listen for parity even if the sender does not announce it", false),
        real_spec("output-delay",
                  "Milliseconds from here to the output, to be added to the delay in stats", 0, 1e6,
                  0),
        text_spec("video-caps",
                  "RTP caps from an SDP file, for its payload type and parameter sets"),
        text_spec("sound-caps", "The same for the sound; by default it is Opus"),
        int_spec("sound-port", "From an SDP file; 0 is two above the video's", 0, 65534, 0)}});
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
      gst_bin_get_type};
  return description;
}

}  // namespace mvd::gst
