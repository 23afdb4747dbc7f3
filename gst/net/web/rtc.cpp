#include "net/web/rtc.h"

#include <future>

#include "common/words.h"
#include "image/error.h"
#include "net/piece.h"

namespace mvd::gst {
namespace {

constexpr std::chrono::seconds kReplyTime(8);
constexpr double kGatheringSeconds = 3;
constexpr int kMostPort = 65535;

/// GstWebRTCSessionDescription. Debian has its header only in a package that brings all of OpenCV.
struct Description {
  enum Type : int { kOffer = 1, kAnswer = 3 } type;
  const GstSDPMessage* sdp;
};

void free_description(Description* description) {
  g_boxed_free(g_type_from_name("GstWebRTCSessionDescription"), description);
}
using DescriptionRef = std::unique_ptr<Description, Calls<free_description>>;

/// May be null.
Structure reply_to(GstElement* rtc, const char* signal, const void* argument) {
  auto* done = new std::promise<void>;
  const std::future<void> ready = done->get_future();
  const std::unique_ptr<GstPromise, UnrefMiniObject> promise(gst_promise_new_with_change_func(
      [](GstPromise*, gpointer data) { static_cast<std::promise<void>*>(data)->set_value(); }, done,
      [](gpointer data) { delete static_cast<std::promise<void>*>(data); }));
  g_signal_emit_by_name(rtc, signal, argument, promise.get());
  if (ready.wait_for(kReplyTime) != std::future_status::ready ||
      gst_promise_wait(promise.get()) != GST_PROMISE_RESULT_REPLIED) {
    gst_promise_interrupt(promise.get());
    throw Failure("The machine is too busy to set up WebRTC.");
  }
  const GstStructure* reply = gst_promise_get_reply(promise.get());
  if (reply == nullptr) return nullptr;
  if (const GValue* error = gst_structure_get_value(reply, "error")) {
    throw BadDescription(text("The session was refused: ",
                              static_cast<const GError*>(g_value_get_boxed(error))->message));
  }
  return Structure(gst_structure_copy(reply));
}

GioRef<GObject> object_of(gpointer owner, const char* property) {
  GObject* object = nullptr;
  g_object_get(owner, property, &object, nullptr);
  return GioRef<GObject>(object);
}

}  // namespace

void Rtc::check_installed(const char* user) {
  for (const char* factory : {"webrtcbin", "nicesink"}) {
    if (!ObjectRef<GstElementFactory>(gst_element_factory_find(factory)))
      throw Unsupported(text(user, " needs the element ", factory, ", which is not installed"));
  }
}

void Rtc::warm_up() {
  for (const char* factory : {"webrtcbin", "rtpbin", "nicesink", "srtpenc", "sctpenc", "dtlsdec"}) {
    const ObjectRef<GstElement> made = keep(gst_element_factory_make(factory, nullptr));
    if (made && std::string_view(factory) == "dtlsdec")
      g_object_set(made.get(), "pem", nullptr, nullptr);
  }
}

void Rtc::check(const IceSettings& settings) {
  if (!settings.stun.empty() && match(R"(^stun://[^\s@/<>,]+$)", settings.stun).empty())
    throw InvalidInput("stun must be stun://HOST:PORT");
  if (!settings.turn.empty() &&
      match(R"(^turns?://[^\s:@/]+:[^\s@/]+@[^\s@/<>,]+$)", settings.turn).empty()) {
    throw InvalidInput("turn must be turn://USER:PASSWORD@HOST:PORT, with %XX for any @ or /");
  }
}

Rtc::Rtc(const SidePipeline& pipeline, const IceSettings& settings, const char* name)
    : element_(pipeline.find(name)) {
  pipeline.set(name, "stun-server", settings.stun);
  pipeline.set(name, "turn-server", settings.turn);
  const GioRef<GObject> ice = object_of(get(), "ice-agent");
  if (!ice) throw Failure("WebRTC needs the package gstreamer1.0-nice.");
  // There is no search for routers.
  g_object_set(object_of(ice.get(), "agent").get(), "upnp", FALSE, "ice-tcp", FALSE, nullptr);
  if (settings.first_port == 0) return;
  const int last =
      settings.first_port + std::min(settings.ports - 1, kMostPort - settings.first_port);
  g_object_set(ice.get(), "min-rtp-port", settings.first_port, "max-rtp-port", last, nullptr);
}

void Rtc::confine(const std::string& address) const {
  gboolean is_taken = FALSE;
  g_signal_emit_by_name(object_of(get(), "ice-agent").get(), "add-local-ip-address",
                        address.c_str(), &is_taken);
}

void Rtc::send_only(bool repairs) const {
  for (int index = 0; index < get()->numsinkpads; ++index) {
    GObject* given = nullptr;
    g_signal_emit_by_name(get(), "get-transceiver", index, &given);
    const GioRef<GObject> transceiver(given);
    if (index == 0 && repairs) g_object_set(given, "do-nack", TRUE, nullptr);
    gst_util_set_object_arg(given, "direction", "sendonly");
  }
}

void Rtc::receive(const std::string& fields, bool repairs) const {
  constexpr int kReceiveOnly = 3;  // Of GstWebRTCRTPTransceiverDirection.
  const CapsRef caps(gst_caps_from_string(("application/x-rtp," + fields).c_str()));
  GObject* given = nullptr;
  g_signal_emit_by_name(get(), "add-transceiver", kReceiveOnly, caps.get(), &given);
  g_object_set(GioRef<GObject>(given).get(), "do-nack", static_cast<gboolean>(repairs), nullptr);
}

SdpRef Rtc::describe(const char* kind) const {
  const Structure made = reply_to(get(), text("create-", kind).c_str(), nullptr);
  const GValue* draft = made ? gst_structure_get_value(made.get(), kind) : nullptr;
  Description* local = nullptr;
  if (draft != nullptr) {
    reply_to(get(), "set-local-description", g_value_get_boxed(draft));
    for (const double began = steady_seconds();
         nick_of(get(), "ice-gathering-state") != "complete" &&
         steady_seconds() - began < kGatheringSeconds;) {
      g_usleep(2000);
    }
    g_object_get(get(), "local-description", &local, nullptr);
  }
  if (local == nullptr) throw BadDescription(text("No ", kind, " can be made."));
  GstSDPMessage* copy = nullptr;
  gst_sdp_message_copy(DescriptionRef(local)->sdp, &copy);
  return SdpRef(copy);
}

SdpRef Rtc::answer(const GstSDPMessage* offer) const {
  const Description offered{Description::kOffer, offer};
  reply_to(get(), "set-remote-description", &offered);
  return describe("answer");
}

SdpRef Rtc::offer() const { return describe("offer"); }

void Rtc::take_answer(const GstSDPMessage* answer) const {
  const Description answered{Description::kAnswer, answer};
  reply_to(get(), "set-remote-description", &answered);
}

bool Rtc::is_connected() const {
  const std::string state = nick_of(get(), "connection-state");
  if (state == "failed" || state == "closed") throw Failure("the WebRTC connection has " + state);
  return state == "connected";
}

void Rtc::send_at_once() const {
  const std::unique_ptr<GstIterator, Calls<gst_iterator_free>> pacers(
      gst_bin_iterate_all_by_element_factory_name(GST_BIN(get()), "clocksync"));
  const auto free_it = [](const GValue* pacer, gpointer) {
    g_object_set(g_value_get_object(pacer), "sync", FALSE, nullptr);
  };
  while (gst_iterator_foreach(pacers.get(), free_it, nullptr) == GST_ITERATOR_RESYNC)
    gst_iterator_resync(pacers.get());
}

void Rtc::listen(std::function<void()> heard) const {
  using Call = std::function<void()>;
  const ObjectRef<GstElement> session(gst_bin_get_by_name(GST_BIN(get()), "rtpbin"));
  const auto hear =
      +[](GstElement*, guint, guint, gpointer call) { (*static_cast<Call*>(call))(); };
  g_signal_connect_data(session.get(), "on-ssrc-active", G_CALLBACK(hear),
                        new Call(std::move(heard)),
                        [](gpointer call, GClosure*) { delete static_cast<Call*>(call); }, {});
}

}  // namespace mvd::gst
