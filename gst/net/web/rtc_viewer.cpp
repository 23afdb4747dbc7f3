#include "net/web/rtc_viewer.h"

#include <gst/app/app.h>

#include "net/web/rtc_lines.h"

namespace mvd::gst {
namespace {

/// Of IP, UDP, the carrier's RTP and SRTP.
constexpr int kTunnelOverhead = kDatagramHeaders + kRtpHeader + 10;

bool has_sound(const Offer& offer, const Viewer::Terms& terms) {
  return terms.supply.has_sound && offer.sound_payload;
}

/// Puts each message in a packet of a sound track. A browser hands those over as they come, and
/// neither waits for one that is missing nor asks for it.
std::function<void(Packet)> carrier(ObjectRef<GstElement> inlet, int payload, guint ssrc) {
  return [inlet = std::shared_ptr<GstElement>(std::move(inlet)), payload, ssrc,
          sequence = uint16_t{0}](const Packet& message) mutable {
    Packet packet{0x80, static_cast<uint8_t>(payload)};
    append_number(packet, 2, sequence++);
    append_number(packet, 4, static_cast<uint32_t>(std::llround(link_time() * kSoundClock)));
    append_number(packet, 4, ssrc);
    packet.insert(packet.end(), message.begin(), message.end());
    gst_app_src_push_buffer(GST_APP_SRC(inlet.get()),
                            gst_buffer_new_memdup(packet.data(), packet.size()));
  };
}

}  // namespace

std::string RtcViewer::line_for(const Offer& offer, const Terms& terms, guint carrier_ssrc) {
  std::string line = text(Rtc::kElement, " ");
  if (offer.wants_own_link) {
    line +=
        text(own_link(terms),
             "appsrc name=carrier is-live=true do-timestamp=true format=time emit-signals=false "
             "max-bytes=4000000 leaky-type=upstream ! ",
             into_rtc(offer.video_payload, carrier_ssrc, kOpusFields));
  } else {
    line += text(inlet_named("video-in", true), " ! ",
                 rtc_video(offer.video_payload, offer.twcc_extension, terms.settings,
                           has_sound(offer, terms)));
  }
  if (!has_sound(offer, terms)) return line;
  return text(line, inlet_named("sound-in", true), " ! ",
              SoundCoding::late_opus(terms.settings.sound_kbit).description, " ! ",
              rtc_sound(offer.sound_payload.value_or(0)));
}

RtcViewer::RtcViewer(Offer offer, std::string own_address, const Terms& terms)
    : RtcViewer(offer, std::move(own_address), terms, new_ssrc()) {}

RtcViewer::RtcViewer(Offer& offer, std::string own_address, const Terms& terms, guint carrier_ssrc)
    : Viewer(
          line_for(offer, terms, carrier_ssrc), terms,
          offer.wants_own_link && has_sound(offer, terms) ? sound_share_kbit(terms.settings) : 0),
      offer_(std::move(offer)),
      own_address_(std::move(own_address)),
      public_address_(terms.settings.public_address),
      rtc_(pipeline(), terms.settings.ice) {
  if (!offer_.wants_own_link) return;
  tunnel_ = std::make_shared<Tunnel>(
      kTunnelOverhead, carrier(pipeline().find("carrier"), offer_.video_payload, carrier_ssrc));
  lend<Wire>(pipeline().find("link").get(), tunnel_);
}

std::optional<RtcViewer::Reply> RtcViewer::reply() const {
  const std::lock_guard lock(mutex_);
  return reply_;
}

/// A data channel that both ends have agreed on beforehand. It keeps no order, and repairs nothing.
void RtcViewer::open_way_back() {
  const Structure options(gst_structure_from_string(
      "options,negotiated=true,id=0,ordered=false,max-retransmits=0", nullptr));
  GObject* channel = nullptr;
  g_signal_emit_by_name(rtc_.get(), "create-data-channel", "link", options.get(), &channel);
  if (channel == nullptr) throw Failure("The sender lacks GStreamer's SCTP elements.");
  way_back_.reset(channel);
  using Held = std::shared_ptr<Tunnel>;
  const auto on_message = +[](GObject*, GBytes* message, gpointer tunnel) {
    (*static_cast<Held*>(tunnel))->take(span_of(message));
  };
  g_signal_connect_data(channel, "on-message-data", G_CALLBACK(on_message), new Held(tunnel_),
                        [](gpointer held, GClosure*) { delete static_cast<Held*>(held); }, {});
}

std::string RtcViewer::answer() {
  rtc_.confine(own_address_);
  rtc_.send_only(!tunnel_);
  rtc_.listen([this] { heard_at_ = steady_seconds(); });
  pipeline().set_state(GST_STATE_PLAYING);
  if (tunnel_) open_way_back();
  return offer_.completed(rtc_.answer(offer_.message.get()), public_address_);
}

void RtcViewer::open() {
  Reply made{Reply::Kind::kAnswer, {}};
  try {
    made.body = answer();
  } catch (const BadDescription& error) {
    made = {Reply::Kind::kBadOffer, error.what()};
  } catch (const std::exception& error) {
    made = {Reply::Kind::kUnavailable, error.what()};
  }
  if (made.kind != Reply::Kind::kAnswer) dismiss();
  const std::lock_guard lock(mutex_);
  reply_ = std::move(made);
}

bool RtcViewer::is_connected() {
  if (!rtc_.is_connected()) return false;
  if (!std::exchange(was_connected_, true)) rtc_.send_at_once();
  return true;
}

double RtcViewer::heard_at() const { return tunnel_ ? tunnel_->heard_at() : heard_at_.load(); }

}  // namespace mvd::gst
