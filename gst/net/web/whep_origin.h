// How mvdsrc reads from a server that offers WHEP.
#pragma once

#include "net/source/origin.h"
#include "net/web/http_session.h"
#include "net/web/rtc_lines.h"

namespace mvd::gst {

/// Throws InvalidInput or Unsupported.
inline Origin whep_origin(const Uri& uri, const SourceSettings& settings) {
  constexpr int kLatencyMs = 150;
  const HttpSession::Terms terms{settings.token, settings.certificate};
  Rtc::check_installed("WHEP");
  HttpSession::check(uri, terms);
  const auto negotiate = [uri, terms](const SidePipeline& pipeline, GCancellable* cancel) {
    const Rtc rtc(pipeline, {}, "demux");
    // Servers send what they have, whichever profile is named.
    rtc.receive(text("payload=96,", rtc_video_fields(3),
                     ",packetization-mode=(string)1,profile-level-id=(string)640033,"
                     "level-asymmetry-allowed=(string)1"),
                true);
    // For a silent stream, MediaMTX answers with an idle track of PCMU, and refuses an offer
    // without.
    rtc.receive(text("payload=", kSoundPayloadType, ",", kOpusFields,
                     ";application/x-rtp,payload=0,media=audio,encoding-name=PCMU,clock-rate=8000"),
                false);
    return std::make_shared<HttpSession>(uri, terms, rtc, cancel);
  };
  return {.line = text("webrtcbin name=demux bundle-policy=max-bundle latency=",
                       settings.latency_ms > 0 ? settings.latency_ms : kLatencyMs),
          .scheme = Scheme::kWhep,
          .is_live = true,
          .is_connection = true,
          .tries_again = true,
          .negotiate = negotiate};
}

}  // namespace mvd::gst
