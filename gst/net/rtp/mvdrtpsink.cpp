// mvdrtpsink: the sending end of an RTP link, which follows its capacity and mends its losses.
//
//   gst-launch-1.0 mvdtestsrc is-live=true ! mvdenc ! mvdrtpsink uri=rtp://127.0.0.1:5004
#include "net/rtp/mvdrtpsink.h"

#include <gst/app/app.h>
#include <gst/video/video.h>

#include "common/camera_query.h"
#include "common/coded.h"
#include "image/error.h"
#include "link/link_sender.h"
#include "link/wire/fec.h"
#include "net/control/desk.h"
#include "net/rtp/announcer.h"
#include "net/rtp/link_bin.h"
#include "net/rtp/udp_wire.h"

#define GST_CAT_DEFAULT category()

namespace mvd::gst {
namespace {

/// With every header, it fits a tunnel or IPv6.
constexpr guint kPacketBytes = 1200;
constexpr int kPayloadType = 96;
constexpr int kVideoSession = 0;
constexpr int kSoundSession = 1;
constexpr int kBusyMs = 2;
constexpr int kIdleMs = 10;
constexpr double kCeilingGap = 0.25;
constexpr double kDrainSeconds = 1.5;

using Taker = std::function<void(Packet)>;

/// A pad of no element, which calls `take` with each packet.
ObjectRef<GstPad> make_tap(Taker take) {
  ObjectRef<GstPad> tap = keep(gst_pad_new("rtcp", GST_PAD_SINK));
  gst_pad_set_chain_function_full(
      tap.get(),
      [](GstPad* pad, GstObject* /*parent*/, GstBuffer* buffer) {
        const BufferRef owner(buffer);
        try {
          const MappedBytes bytes(buffer);
          (*static_cast<Taker*>(pad->chaindata))(Packet(bytes.get().begin(), bytes.get().end()));
        } catch (const std::exception&) {
          return GST_FLOW_ERROR;
        }
        return GST_FLOW_OK;
      },
      new Taker(std::move(take)), [](gpointer taker) { delete static_cast<Taker*>(taker); });
  gst_pad_set_event_function(tap.get(), [](GstPad*, GstObject*, GstEvent* event) -> gboolean {
    gst_event_unref(event);
    return TRUE;
  });
  gst_pad_set_active(tap.get(), TRUE);
  return tap;
}

/// One of rtpbin's, which is there for its sender reports.
struct Session {
  ObjectRef<GstElement> payloader;
  ObjectRef<GstPad> rtp_inlet;
  ObjectRef<GstElement> sink;
  ObjectRef<GstPad> rtcp_outlet;
  ObjectRef<GstPad> rtcp_tap;  ///< It is no sink, so the stream's end does not wait for it.
};

/// From start to stop.
struct SendingEnd {
  SendingEnd(std::shared_ptr<Wire> given, LinkSender::Settings settings)
      : wire(std::move(given)), sender([&] {
          settings.packet_overhead = wire->overhead();
          settings.is_multicast = wire->is_multicast();
          settings.has_way_back = wire->has_way_back();
          return settings;
        }()) {}

  void flush() { wire->send_all(sender.poll(link_time())); }

  void receive() {
    for (const auto& [rtcp, time] : wire->receive())
      is_control(rtcp) ? desk->receive(viewer, rtcp, time) : sender.receive(rtcp, time);
    for (Packet& packet : desk->poll(viewer, link_time())) {
      sender.count_other(packet.size(), link_time());
      wire->send(Port::kRtcp, std::move(packet));
    }
  }

  std::shared_ptr<Wire> wire;
  LinkSender sender;
  std::shared_ptr<ControlDesk> desk;
  guint viewer = 0;
  double ceiling_at = 0;  ///< When the link's thread last asked for it.
};

class RtpSink : public LinkBin {
 public:
  explicit RtpSink(GstElement* self)
      : LinkBin(self),
        rtpbin_(add(make_element("rtpbin"))),
        entry_(add(make_element("identity"))),
        announcer_(pad_of(entry_, "sink").get(), true) {
    gst_util_set_object_arg(G_OBJECT(rtpbin_), "rtp-profile", "avpf");
    expose(entry_, "sink");
    gst_pad_add_probe(pad_of(entry_, "sink").get(), GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, watch,
                      this, nullptr);
    gst_pad_add_probe(
        pad_of(entry_, "sink").get(),
        static_cast<GstPadProbeType>(GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM | GST_PAD_PROBE_TYPE_PUSH),
        [](GstPad*, GstPadProbeInfo* info, gpointer announcer) {
          return static_cast<Announcer*>(announcer)->hear(GST_PAD_PROBE_INFO_QUERY(info))
                     ? GST_PAD_PROBE_HANDLED
                     : GST_PAD_PROBE_OK;
        },
        &announcer_, nullptr);
    video_ = add_session(kVideoSession);
  }

  void start() override {
    const int fec = properties().integer("fec");
    const std::string key = properties().string("key");
    LinkSender::Settings settings;
    settings.floor = 1000.0 * properties().integer("min-bitrate");
    settings.fixed_fec = fec;
    // GStreamer's own FEC decoder takes no other SSRC, but SRTP needs one for each stream.
    ssrc_ = fec > 0 && key.empty() ? 0 : g_random_int();
    settings.fec_ssrc = key.empty() ? 0 : g_random_int();
    std::shared_ptr<Wire> wire = lent_to<Wire>(self());
    if (!wire)
      wire = std::make_shared<UdpWire>(Address::of_uri(properties().string("uri"), 1), key);
    auto link = std::make_unique<SendingEnd>(std::move(wire), settings);
    link->desk = lent_to<ControlDesk>(self());
    if (!link->desk) ask_for_control(*(link->desk = std::make_shared<ControlDesk>(self())));
    link->viewer = link->desk->join();
    g_object_set(video_.sink.get(), "sync", static_cast<gboolean>(properties().flag("sync")),
                 nullptr);
    {
      const std::lock_guard lock(mutex_);
      link_ = std::move(link);
      link_->sender.set_has_sound(has_sound_);
    }
    announcer_.join();
    start_thread([this] { turn(); });
  }

  void unblock() override {
    stop_thread();
    announcer_.leave();
  }

  void stop() override {
    stop_thread();
    remove(parser_);
    remove(video_.payloader);
    std::unique_lock lock(mutex_);
    if (link_) last_stats_ = link_->sender.stats(link_time());
    const std::unique_ptr<SendingEnd> link = std::move(link_);
    lock.unlock();
    if (!link) return;
    for (Packet& packet : link->desk->leave(link->viewer, link_time()))
      link->wire->send(Port::kRtcp, std::move(packet));
  }

  void changed(const char* name, const GValue* /*value*/) override {
    const std::shared_ptr<ControlDesk> own = desk();
    if (own && std::string_view(name).starts_with("control")) ask_for_control(*own);
  }

  /// Null unless it has started.
  std::shared_ptr<ControlDesk> desk() const {
    const std::lock_guard lock(mutex_);
    return link_ ? link_->desk : nullptr;
  }

  void close() override { stop(); }

  Structure stats() const override {
    const std::lock_guard lock(mutex_);
    Structure all = structure_of(link_ ? link_->sender.stats(link_time()) : last_stats_);
    if (link_ && !lent_to<ControlDesk>(self())) link_->desk->add_stats(all.get());
    return all;
  }

  GstPad* request_pad(GstPadTemplate* kind, const char* /*name*/) override {
    if (sound_.sink) return nullptr;
    ObjectRef<GstElement> payloader = make_element("rtpopuspay");
    g_object_set(add(payloader), "pt", kSoundPayloadType, nullptr);
    sound_ = add_session(kSoundSession);
    sound_.payloader = std::move(payloader);
    gst_pad_link(pad_of(sound_.payloader.get(), "src").get(), sound_.rtp_inlet.get());
    g_object_bind_property(video_.sink.get(), "sync", sound_.sink.get(), "sync",
                           G_BINDING_SYNC_CREATE);
    g_object_set(sound_.sink.get(), "async", FALSE, nullptr);
    gst_element_sync_state_with_parent(sound_.sink.get());
    gst_element_sync_state_with_parent(sound_.payloader.get());
    set_has_sound(true);
    GstPad* ghost = gst_ghost_pad_new_from_template(
        "sound", pad_of(sound_.payloader.get(), "sink").get(), kind);
    gst_element_add_pad(self(), ghost);
    return ghost;
  }

  void release_pad(GstPad* /*pad*/) override {
    // A bin that is being disposed of has let go of its children first.
    if (GST_OBJECT_PARENT(sound_.sink.get()) == nullptr) return;
    set_has_sound(false);
    // The video may have ended already, and a bin looks for the end only when a sink tells of one.
    gst_element_post_message(sound_.sink.get(), gst_message_new_eos(GST_OBJECT(sound_.sink.get())));
    remove(sound_.sink);
    remove(sound_.payloader);
    gst_element_release_request_pad(rtpbin_, sound_.rtcp_outlet.get());
    gst_element_release_request_pad(rtpbin_, sound_.rtp_inlet.get());
    sound_ = {};
  }

 private:
  void ask_for_control(ControlDesk& own) const {
    if (!properties().flag("control")) return own.set_token(std::nullopt);
    const Address to = Address::of_uri(properties().string("uri"), 1);
    own.set_token(rtp_control_token(to.is_loopback(), to.is_multicast(),
                                    !properties().string("key").empty(),
                                    properties().string("control-token")));
  }

  void set_has_sound(bool has_sound) {
    const std::lock_guard lock(mutex_);
    has_sound_ = has_sound;
    if (link_) link_->sender.set_has_sound(has_sound);
  }

  Session add_session(int session) {
    const auto request = [&](const char* kind) {
      return ObjectRef<GstPad>(
          gst_element_request_pad_simple(rtpbin_, text(kind, session).c_str()));
    };
    Session made{nullptr, request("send_rtp_sink_"), make_element("appsink"),
                 request("send_rtcp_src_"), nullptr};
    GstElement* sink = add(made.sink);
    g_object_set(sink, "processing-deadline", guint64{0}, "enable-last-sample", FALSE, nullptr);
    GstAppSinkCallbacks callbacks{};
    callbacks.new_sample = [](GstAppSink* from, gpointer data) {
      auto* bin = static_cast<RtpSink*>(data);
      return bin->guarded([&] { bin->take(from); }) ? GST_FLOW_OK : GST_FLOW_ERROR;
    };
    callbacks.eos = [](GstAppSink* /*from*/, gpointer data) {
      static_cast<RtpSink*>(data)->drain();
    };
    gst_app_sink_set_callbacks(GST_APP_SINK(sink), &callbacks, this, nullptr);
    gst_element_link_pads(rtpbin_, text("send_rtp_src_", session).c_str(), sink, "sink");
    made.rtcp_tap = make_tap([this, session](Packet bytes) {
      const std::lock_guard lock(mutex_);
      if (!link_) return;
      link_->sender.count_other(bytes.size(), link_time());
      link_->wire->send(session == kVideoSession ? Port::kRtcp : Port::kSoundRtcp,
                        std::move(bytes));
    });
    gst_pad_link_full(made.rtcp_outlet.get(), made.rtcp_tap.get(), GST_PAD_LINK_CHECK_NOTHING);
    GObject* inner = nullptr;
    g_signal_emit_by_name(rtpbin_, "get-internal-session", session, &inner);
    // Another program's receiver puts sound in step by these reports.
    g_object_set(inner, "rtcp-min-interval", guint64{GST_SECOND / 2}, nullptr);
    g_object_unref(inner);
    return made;
  }

  static GstPadProbeReturn watch(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
    auto* bin = static_cast<RtpSink*>(data);
    GstEvent* event = GST_PAD_PROBE_INFO_EVENT(info);
    if (GST_EVENT_TYPE(event) == GST_EVENT_CAPS) {
      GstCaps* caps = nullptr;
      gst_event_parse_caps(event, &caps);
      bin->guarded([&] { bin->assemble(framing_of(caps).codec); });
    } else if (GST_EVENT_TYPE(event) == GST_EVENT_EOS && !bin->parser_) {
      gst_pad_send_event(pad_of(bin->video_.sink.get(), "sink").get(), gst_event_new_eos());
    }
    return GST_PAD_PROBE_OK;
  }

  void assemble(Codec codec) {
    if (parser_ && codec == codec_) return;
    if (parser_)
      throw InvalidInput("the codec changes in mid-stream; start mvdrtpsink again for that");
    codec_ = codec;
    parser_ = make_element(parser_for(codec));
    video_.payloader = make_element(traits_of(codec).elements.payloader);
    // Headers go with every keyframe, for receivers that join late. The payloader could add them
    // too, but it corrupts pictures of several slices when it does.
    g_object_set(parser_.get(), "config-interval", -1, nullptr);
    g_object_set(video_.payloader.get(), "pt", kPayloadType, "mtu", kPacketBytes, "ssrc", ssrc_,
                 nullptr);
    gst_util_set_object_arg(G_OBJECT(video_.payloader.get()), "aggregate-mode", "zero-latency");
    gst_element_link(add(parser_), add(video_.payloader));
    gst_pad_link(pad_of(video_.payloader.get(), "src").get(), video_.rtp_inlet.get());
    gst_element_link(entry_, parser_.get());
    gst_element_sync_state_with_parent(video_.payloader.get());
    gst_element_sync_state_with_parent(parser_.get());
  }

  void take(GstAppSink* from) {
    const SampleRef sample(gst_app_sink_pull_sample(from));
    if (!sample) return;
    GstBuffer* buffer = gst_sample_get_buffer(sample.get());
    const int64_t time =
        nanoseconds(gst_segment_to_running_time(gst_sample_get_segment(sample.get()),
                                                GST_FORMAT_TIME, GST_BUFFER_PTS(buffer)))
            .value_or(0);
    const double age = static_cast<double>(running_time().value_or(time) - time) / GST_SECOND;
    const MappedBytes mapped(buffer);
    Packet bytes(mapped.get().begin(), mapped.get().end());
    const std::lock_guard lock(mutex_);
    if (!link_ || bytes.size() < kRtpHeader) return;
    if (GST_ELEMENT(from) == video_.sink.get()) {
      const bool ends_picture = read_rtp(bytes).value_or(RtpHeader()).marker;
      link_->sender.send(std::move(bytes), time, age, link_time());
      if (ends_picture) link_->flush();
    } else {
      link_->sender.note_sound(number_at(bytes, 4, 4), age, link_time());
      link_->sender.count_other(bytes.size(), link_time());
      link_->wire->send(Port::kSound, std::move(bytes));
    }
  }

  bool is_busy() const {
    const std::lock_guard lock(mutex_);
    return link_ && (link_->sender.is_busy(link_time()) || !link_->desk->is_settled());
  }

  void drain() const {
    for (const double began = link_time(); is_busy() && link_time() - began < kDrainSeconds;) {
      g_usleep(gulong{kIdleMs} * 1000);
    }
  }

  bool push_upstream(EventRef event) const {
    return gst_pad_push_event(pad_of(entry_, "sink").get(), event.release()) != FALSE;
  }

  /// In bits a second; 0 if there is none to adapt.
  double ceiling() const {
    const int given = properties().integer("bitrate");
    if (!properties().flag("adapt")) return 0;
    return 1000.0 * (given > 0 ? given : bitrate_before(pad_of(entry_, "sink").get()));
  }

  void turn() {
    SendingEnd& link = *link_;
    link.wire->wait(is_busy() ? kBusyMs : kIdleMs);
    const bool is_due = link_time() - link.ceiling_at > kCeilingGap;
    const double most = is_due ? ceiling() : 0;
    const CameraState camera =
        is_due ? cameras_before(pad_of(entry_, "sink").get()) : CameraState::kWell;
    std::unique_lock lock(mutex_);
    if (is_due) link.sender.set_ceiling(most);
    if (is_due) link.sender.set_camera(camera);
    if (link.wire->take_refusals()) link.sender.note_refusal(link_time());
    link.receive();
    link.flush();
    if (is_due) link.wire->tend(ssrc_);
    const LinkSender::Requests requests = link.sender.take_requests();
    const LinkWish wish = link.sender.wish(link_time());
    const std::optional<RateCut> cut = link.sender.take_cut();
    lock.unlock();
    link.desk->tell(link.viewer);
    log_cut(*this, cut);
    if (is_due) link.ceiling_at = link_time();
    if (requests.forget)
      GST_INFO_OBJECT(self(), "pictures from %" GST_STIME_FORMAT " on are lost or shed",
                      GST_STIME_ARGS(*requests.forget));
    const bool is_heard = announcer_.tell(wish, requests.forget);
    if (requests.keyframe || (requests.forget && !is_heard)) {
      GST_INFO_OBJECT(self(), "asking for a keyframe: the receiver cannot go on without one");
      push_upstream(
          EventRef(gst_video_event_new_upstream_force_key_unit(GST_CLOCK_TIME_NONE, TRUE, 0)));
    }
  }

  GstElement* rtpbin_;
  GstElement* entry_;
  Announcer announcer_;
  Session video_;
  Session sound_;
  ObjectRef<GstElement> parser_;
  Codec codec_ = Codec::kH264;
  guint ssrc_ = 0;

  mutable std::mutex mutex_;
  std::unique_ptr<SendingEnd> link_;
  bool has_sound_ = false;
  LinkStats last_stats_;
};

Specs sink_properties() {
  return merged(
      {link_properties(),
       desk_properties(),
       {flag_spec("adapt", "Follow the link's capacity, where the receiver reports", true),
        int_spec("bitrate",
                 "The ceiling, in kbit/s with every header; 0 takes the bitrate of mvdenc", 0,
                 kMostKbitRate, 0),
        int_spec("min-bitrate", "The floor, in kbit/s", 10, kMostKbitRate, 100),
        int_spec("fec",
                 "One FEC packet for this many, for a link with no way back; 0 sends FEC as "
                 "needed",
                 0, kMostCovered, 0),
        flag_spec("sync", "Send each picture at its time, as a source that is not live needs",
                  true)}});
}

}  // namespace

const ElementClass& mvdrtpsink_class() {
  static const ElementClass description{
      "mvdrtpsink",
      "GstMvdRtpSink",
      "Multiview RTP sender",
      "Sink/Network",
      "Sends H.264 or H.265 over RTP, follows the link's capacity, and mends its losses",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS, kCodedCaps},
       {"sound", GST_PAD_SINK, GST_PAD_REQUEST, "audio/x-opus"}},
      sink_properties,
      create<RtpSink>,
      gst_bin_get_type,
      ControlDesk::add_actions<RtpSink>};
  return description;
}

}  // namespace mvd::gst
