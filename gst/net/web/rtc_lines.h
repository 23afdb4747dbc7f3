// Descriptions of what feeds a webrtcbin.
#pragma once

#include "image/error.h"
#include "link/wire/rtp.h"
#include "net/inlets.h"
#include "net/sink/destination.h"
#include "net/web/offer.h"

namespace mvd::gst {

constexpr const char* kOpusFields =
    "media=audio,encoding-name=OPUS,clock-rate=48000,encoding-params=(string)2";

/// What sound takes of a link, with its headers.
inline int sound_share_kbit(const SinkSettings& settings) {
  constexpr int kHeadersKbit = 20;
  return settings.sound_kbit + kHeadersKbit;
}

inline guint new_ssrc() { return g_random_int() >> 1; }

/// From RTP packets to the webrtcbin.
inline std::string into_rtc(int payload, guint ssrc, const std::string& fields) {
  return text("application/x-rtp,payload=", payload, ",ssrc=(uint)", ssrc, ",", fields, " ! rtc. ");
}

inline std::string rtc_video_fields(std::optional<int> twcc_extension) {
  std::string fields =
      "media=video,encoding-name=H264,clock-rate=90000,rtcp-fb-nack=true,rtcp-fb-nack-pli=true,"
      "rtcp-fb-ccm-fir=true";
  if (!twcc_extension) return fields;
  return text(fields, ",rtcp-fb-transport-cc=true,extmap-", *twcc_extension, "=\"", kTwccExtension,
              "\"");
}

/// From H.264 on, as any WebRTC receiver takes it. The element "link" follows and paces it.
inline std::string rtc_video(int payload, std::optional<int> twcc_extension,
                             const SinkSettings& settings, bool has_sound,
                             const std::string& more_fields = {}) {
  // With SRTP, an extension and a repair's header, it fits any tunnel.
  constexpr int kPacketBytes = 1150;
  const std::string fields = rtc_video_fields(twcc_extension) + more_fields;
  const guint ssrc = new_ssrc();
  return text("rtph264pay aggregate-mode=zero-latency mtu=", kPacketBytes, " pt=", payload,
              " ssrc=", ssrc, " ! mvdtwcc name=link min-bitrate=", settings.least_kbit,
              " other-bitrate=", has_sound ? sound_share_kbit(settings) : 0, " ! ",
              into_rtc(payload, ssrc, fields));
}

/// From Opus on.
inline std::string rtc_sound(int payload) {
  const guint ssrc = new_ssrc();
  return text("rtpopuspay pt=", payload, " ssrc=", ssrc, " ! ",
              into_rtc(payload, ssrc, kOpusFields));
}

}  // namespace mvd::gst
