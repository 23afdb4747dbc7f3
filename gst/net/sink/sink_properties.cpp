#include "net/sink/sink_properties.h"

#include "sender/chooser/demand.h"

namespace mvd::gst {

Specs sink_properties() {
  return merged(
      {{
           text_spec(
               "uri",
               "https:// or http:// to serve the page and WHEP, rtsp:// to serve RTSP, rtp://, "
               "srt://, rtmp://, whip:// or whips://, a file's name or URI, or - for standard "
               "output"),
           flag_spec("adapt", "RTP, SRT, WHIP and the page: follow the link's capacity", true),
           int_spec("bitrate", "The ceiling, in kbit/s; 0 takes the bitrate of mvdenc", 0,
                    kMostKbitRate, 0),
           int_spec("min-bitrate", "The floor, in kbit/s", 10, kMostKbitRate, 100),
           int_spec("sound-bitrate", "In kbit/s; 0 leaves the sound out", 0, 500, 64),
           enum_spec(
               "sound-codec", "SRT: how the sound is coded",
               {{"aac", "Any player takes it"}, {"opus", "A relay can pass it on to browsers"}}),
           flag_spec("patient",
                     "Wait for a peer that has never answered. Else it counts as failed meanwhile",
                     true),
           flag_spec("overwrite", "File: replace one that is there, rather than move it aside",
                     false),
           real_spec("segment",
                     "File: start a new one after these seconds, from 1; 0 never. The name gets a "
                     "number, unless it has %04d or strftime's codes",
                     0, 1e6, 0),
           text_spec(
               "metrics",
               "Serve /metrics and /health of the whole pipeline, with no token, at HOST:PORT or "
               "at a port on loopback"),
           int_spec("stall-timeout",
                    "File: the seconds that it may take nothing before it is given up; 0 is no "
                    "limit. It "
                    "can change while playing",
                    0, G_MAXINT, 0),
           int_spec("latency", "SRT: milliseconds to wait for a late packet; 0 is SRT's own 125", 0,
                    G_MAXINT, 0),
           text_spec("key", "RTP: for SRTP, 30 bytes in base64 or hexadecimal; else MVD_SRTP_KEY"),
           int_spec("fec", "RTP: one FEC packet for this many, where there is no way back", 0, 255,
                    0),
           text_spec("sdp", "RTP: a file in which to describe the stream"),
           text_spec(
               "token",
               "Page: what viewers need; else MVD_WEB_TOKEN, or a random one away from loopback. "
               "WHIP: the bearer token"),
           flag_spec("no-token", "Page: let in anyone who can connect", false),
           int_spec("viewers", "Page: the most at once", 1, G_MAXINT, 8),
           text_spec("tls-cert",
                     "Page: your certificate, in PEM; else a self-signed one is made once. WHIP: a "
                     "certificate to trust"),
           text_spec("tls-key", "Page: its key, if that is in another file"),
           text_spec("stun", "Page and WHIP: stun://HOST:PORT, for a sender behind a NAT"),
           text_spec("turn", "Page and WHIP: a relay, as turn://USER:PASSWORD@HOST:PORT"),
           int_spec("udp-port",
                    "Page: the first of its UDP ports, one for each viewer; 0 takes any", 0, 65535,
                    0),
           text_spec(
               "public-address",
               "Page: the address at which viewers reach this machine, through a port mapping"),
           flag_spec("qr-code", "Page: also draw its address, in the message that gives it", true),
           stats_spec(),
       },
       desk_properties()});
}

SinkSettings sink_settings(const Properties& properties, std::shared_ptr<ControlDesk> desk) {
  return {.latency_ms = properties.integer("latency"),
          .key = or_from_environment(properties.string("key"), "MVD_SRTP_KEY"),
          .fec = properties.integer("fec"),
          .sdp = properties.string("sdp"),
          .adapts = properties.flag("adapt"),
          .most_kbit = properties.integer("bitrate"),
          .least_kbit = properties.integer("min-bitrate"),
          .sound_kbit = properties.integer("sound-bitrate"),
          .sound_is_opus = properties.integer("sound-codec") == 1,
          .overwrites = properties.flag("overwrite"),
          .segment_seconds = properties.real("segment"),
          .token =
              properties.is_set("token") ? std::optional(properties.string("token")) : std::nullopt,
          .has_no_token = properties.flag("no-token"),
          .viewers = properties.integer("viewers"),
          .certificate = properties.string("tls-cert"),
          .certificate_key = properties.string("tls-key"),
          .ice = {properties.string("stun"), properties.string("turn"),
                  properties.integer("udp-port"), properties.integer("viewers")},
          .public_address = properties.string("public-address"),
          .shows_code = properties.flag("qr-code"),
          .desk = std::move(desk)};
}

}  // namespace mvd::gst
