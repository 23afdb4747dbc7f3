#include "net/web/viewer.h"

#include <future>
#include <thread>

#include "image/error.h"

namespace mvd::gst {
namespace {

/// With SRTP, an extension and a repair's header, it fits any tunnel.
constexpr int kPacketBytes = 1150;
constexpr int kSoundHeadersKbit = 20;
constexpr int kBacklog = 60;
constexpr std::chrono::seconds kAnswerTime(8);
constexpr double kGatheringSeconds = 3;
/// A browser reports several times a second.
constexpr double kSilentSeconds = 15;

/// GstWebRTCSessionDescription. Debian has its header only in a package that brings all of OpenCV.
struct Description {
  enum Type : int { kOffer = 1 } type;
  GstSDPMessage* sdp;
};

void free_description(Description* description) {
  g_boxed_free(g_type_from_name("GstWebRTCSessionDescription"), description);
}
using DescriptionRef = std::unique_ptr<Description, Calls<free_description>>;

bool has_sound(const Offer& offer, const Viewer::Terms& terms) {
  return terms.has_sound && offer.sound_payload;
}

std::string line_for(const Offer& offer, const Viewer::Terms& terms) {
  const auto stream = [](const std::string& payloader, int payload, const std::string& fields) {
    const guint ssrc = g_random_int() >> 1;
    return text(payloader, " pt=", payload, " ssrc=", ssrc,
                " ! application/x-rtp,payload=", payload, ",ssrc=(uint)", ssrc, ",", fields,
                " ! rtc. ");
  };
  std::string fields =
      "media=video,encoding-name=H264,clock-rate=90000,rtcp-fb-nack=true,rtcp-fb-nack-pli=true,"
      "rtcp-fb-ccm-fir=true";
  if (offer.twcc_extension) {
    fields += text(",rtcp-fb-transport-cc=true,extmap-", *offer.twcc_extension, "=\"",
                   kTwccExtension, "\"");
  }
  const int sound_kbit = terms.settings.sound_kbit;
  std::string line =
      text("webrtcbin name=rtc bundle-policy=max-bundle latency=0 ", inlet_named("video-in", true),
           " ! mvdtwcc name=link bitrate=", terms.ceiling_kbit,
           " min-bitrate=", terms.settings.least_kbit,
           " other-bitrate=", has_sound(offer, terms) ? sound_kbit + kSoundHeadersKbit : 0, " ! ",
           stream(text("rtph264pay aggregate-mode=zero-latency mtu=", kPacketBytes),
                  offer.video_payload, fields));
  if (!has_sound(offer, terms)) return line;
  return text(line, inlet_named("sound-in", true), " ! ", SoundCoding::opus(sound_kbit).description,
              " ! ",
              stream("rtpopuspay", offer.sound_payload.value_or(0),
                     "media=audio,encoding-name=OPUS,clock-rate=48000"));
}

/// May be null. Throws BadOffer, or Failure.
Structure reply_to(GstElement* rtc, const char* signal, const void* argument) {
  auto* done = new std::promise<void>;
  const std::future<void> ready = done->get_future();
  const std::unique_ptr<GstPromise, UnrefMiniObject> promise(gst_promise_new_with_change_func(
      [](GstPromise*, gpointer data) { static_cast<std::promise<void>*>(data)->set_value(); }, done,
      [](gpointer data) { delete static_cast<std::promise<void>*>(data); }));
  g_signal_emit_by_name(rtc, signal, argument, promise.get());
  if (ready.wait_for(kAnswerTime) != std::future_status::ready ||
      gst_promise_wait(promise.get()) != GST_PROMISE_RESULT_REPLIED) {
    gst_promise_interrupt(promise.get());
    throw Failure("The sender is too busy to answer.");
  }
  const GstStructure* reply = gst_promise_get_reply(promise.get());
  if (reply == nullptr) return nullptr;
  if (const GValue* error = gst_structure_get_value(reply, "error")) {
    throw BadOffer(text("The offer was refused: ",
                        static_cast<const GError*>(g_value_get_boxed(error))->message));
  }
  return Structure(gst_structure_copy(reply));
}

GioRef<GObject> object_of(gpointer owner, const char* property) {
  GObject* object = nullptr;
  g_object_get(owner, property, &object, nullptr);
  return GioRef<GObject>(object);
}

/// To the address by which the viewer reached us, with no search for routers.
void confine(GstElement* rtc, const std::string& address) {
  const GioRef<GObject> ice = object_of(rtc, "ice-agent");
  if (!ice) throw Failure("The sender lacks the package gstreamer1.0-nice.");
  gboolean is_taken = FALSE;
  g_signal_emit_by_name(ice.get(), "add-local-ip-address", address.c_str(), &is_taken);
  g_object_set(object_of(ice.get(), "agent").get(), "upnp", FALSE, "ice-tcp", FALSE, nullptr);
}

/// Pictures come at their own pace.
void stop_pacing(GstElement* rtc) {
  const std::unique_ptr<GstIterator, Calls<gst_iterator_free>> pacers(
      gst_bin_iterate_all_by_element_factory_name(GST_BIN(rtc), "clocksync"));
  const auto free_it = [](const GValue* pacer, gpointer) {
    g_object_set(g_value_get_object(pacer), "sync", FALSE, nullptr);
  };
  while (gst_iterator_foreach(pacers.get(), free_it, nullptr) == GST_ITERATOR_RESYNC)
    gst_iterator_resync(pacers.get());
}

}  // namespace

std::shared_ptr<Viewer> Viewer::admit(Offer offer, const Terms& terms) {
  auto viewer = std::make_shared<Viewer>(std::move(offer), terms);
  std::thread([viewer, address = terms.own_address] { viewer->run(address); }).detach();
  return viewer;
}

Viewer::Viewer(Offer offer, const Terms& terms)
    : offer_(std::move(offer)),
      pipeline_(line_for(offer_, terms)),
      rtc_(pipeline_.find("rtc")),
      seat_(pipeline_.get(), kBacklog, SoundCoding::opus(0).delay) {
  pipeline_.set("rtc", "stun-server", terms.settings.stun);
  pipeline_.set("rtc", "turn-server", terms.settings.turn);
}

std::optional<Viewer::Reply> Viewer::reply() const {
  const std::lock_guard lock(mutex_);
  return reply_;
}

void Viewer::run(const std::string& own_address) {
  Reply made{Reply::Kind::kAnswer, {}};
  try {
    made.body = answer(own_address);
  } catch (const BadOffer& error) {
    made = {Reply::Kind::kBadOffer, error.what()};
  } catch (const std::exception& error) {
    made = {Reply::Kind::kUnavailable, error.what()};
  }
  if (made.kind != Reply::Kind::kAnswer) is_over_ = true;
  {
    const std::lock_guard lock(mutex_);
    reply_ = std::move(made);
  }
  watch();
  is_over_ = true;
  pipeline_.stop();
  has_gone_ = true;
}

std::string Viewer::answer(const std::string& own_address) {
  GstElement* rtc = rtc_.get();
  confine(rtc, own_address);
  for (int index = 0; index < rtc->numsinkpads; ++index) {
    GObject* given = nullptr;
    g_signal_emit_by_name(rtc, "get-transceiver", index, &given);
    const GioRef<GObject> transceiver(given);
    if (index == 0) g_object_set(given, "do-nack", TRUE, nullptr);
    gst_util_set_object_arg(given, "direction", "sendonly");
  }
  pipeline_.set_state(GST_STATE_PLAYING);
  const Description offered{Description::kOffer, offer_.message.get()};
  reply_to(rtc, "set-remote-description", &offered);
  const Structure made = reply_to(rtc, "create-answer", nullptr);
  const GValue* draft = made ? gst_structure_get_value(made.get(), "answer") : nullptr;
  if (draft == nullptr) throw BadOffer("The offer cannot be answered.");
  reply_to(rtc, "set-local-description", g_value_get_boxed(draft));
  for (const double began = steady_seconds(); nick_of(rtc, "ice-gathering-state") != "complete" &&
                                              steady_seconds() - began < kGatheringSeconds;) {
    g_usleep(2000);
  }
  Description* local = nullptr;
  g_object_get(rtc, "local-description", &local, nullptr);
  if (local == nullptr) throw BadOffer("The offer cannot be answered.");
  return offer_.completed(DescriptionRef(local)->sdp);
}

/// Until the viewer has gone.
void Viewer::watch() {
  const ObjectRef<GstElement> session(gst_bin_get_by_name(GST_BIN(rtc_.get()), "rtpbin"));
  if (!session) return;
  const auto hear = +[](GstElement*, guint, guint, gpointer viewer) {
    static_cast<Viewer*>(viewer)->heard_at_ = steady_seconds();
  };
  g_signal_connect(session.get(), "on-ssrc-active", G_CALLBACK(hear), this);
  try {
    while (!is_over_ && steady_seconds() - heard_at_ < kSilentSeconds) {
      pipeline_.poll(is_connected_ ? 50 : 5);
      const std::string state = nick_of(rtc_.get(), "connection-state");
      if (state == "failed" || state == "closed") return;
      if (state != "connected" || is_connected_) continue;
      stop_pacing(rtc_.get());
      is_connected_ = true;
    }
  } catch (const Failure& error) {
    GST_INFO_OBJECT(rtc_.get(), "the viewer has failed: %s", error.what());
  }
}

void Viewer::take_video(const Piece& piece, Uplink& uplink) {
  if (is_connected_ && !is_over_) seat_.take_video(piece, uplink);
}

void Viewer::take_sound(const Piece& piece) {
  if (!is_over_) seat_.take_sound(piece);
}

Structure Viewer::stats() {
  return seat_.inlets() != nullptr && !is_over_ ? pipeline_.stats_of("link") : nullptr;
}

}  // namespace mvd::gst
