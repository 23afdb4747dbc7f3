#include "net/sink/destination.h"

#include "common/coded.h"
#include "image/error.h"
#include "net/inlets.h"
#include "net/page_settings.h"
#include "net/sink/outlet.h"
#include "net/sink/rtsp_server.h"
#include "net/sink/segments.h"
#include "net/web/page_server.h"
#include "net/web/whip_route.h"

namespace mvd::gst {
namespace {

constexpr int64_t kSoundRate = 48000;
constexpr int64_t kOpusDelay = 312 * GST_SECOND / kSoundRate;

/// Players that count samples would drift from the picture at each gap, so gaps are filled.
std::string unbroken_sound(bool starts_late = false) {
  return text("audioconvert ! audioresample ! ", kRawSoundCaps,
              " ! audiorate skip-to-first=", starts_late, " tolerance=", 10 * kMillisecond,
              " ! audioconvert ! ");
}

}  // namespace

std::unique_ptr<Destination> make_destination(Voice& voice, const SinkSettings& settings,
                                              const GstCaps* offered) {
  const auto outlet = [&](std::shared_ptr<Route> route) {
    return std::make_unique<Outlet>(voice, std::move(route));
  };
  switch (voice.uri().scheme()) {
    case Scheme::kRtp:
      return outlet(rtp_route(voice, settings));
    case Scheme::kSrt:
      return outlet(srt_route(voice.uri(), settings));
    case Scheme::kRtmp:
      return outlet(rtmp_route(voice.uri(), settings));
    case Scheme::kRtsp:
      return rtsp_server(voice, settings);
    case Scheme::kWhep:
      throw InvalidInput(text(voice.uri().shown(), " is for watching; send to whip://"));
#if MVD_HAS_PAGE
    case Scheme::kHttp:
      return page_server(voice, settings);
    case Scheme::kWhip:
      return outlet(whip_route(voice.uri(), settings));
#else
    case Scheme::kHttp:
    case Scheme::kWhip:
      throw Unsupported("this copy of mvd has no page and no WebRTC; build it with -Dweb=enabled");
#endif
    default:
      break;
  }
  if (settings.segment_seconds == 0) return outlet(file_route(voice, settings, offered));
  const std::shared_ptr<GstCaps> kept = CapsRef(gst_caps_copy(offered));
  return std::make_unique<Segments>(
      settings.segment_seconds, [&voice, own = settings, kept](bool is_first) mutable {
        // Two segments may get one name from the clock.
        own.overwrites &= is_first;
        return std::make_unique<Outlet>(voice, file_route(voice, own, kept.get()));
      });
}

void check_codec(const Uri& uri, const GstCaps* caps, std::optional<Codec> only) {
  if (gst_caps_can_intersect(caps, CapsRef(gst_caps_from_string(kCodedCaps)).get()) == FALSE)
    throw InvalidInput(text(uri.shown(), " takes H.264 or H.265, as mvdenc gives it"));
  const std::optional<Codec> given = only_codec_in(caps);
  if (!only || !given || given == only) return;
  throw InvalidInput(text(uri.shown(), " takes ", traits_of(*only).nick, " only, and the codec is ",
                          traits_of(*given).nick));
}

SoundCoding SoundCoding::aac(int kbit) {
  return {text(unbroken_sound(), "avenc_aac bitrate=", 1000 * kbit, " ! aacparse"),
          1024 * GST_SECOND / kSoundRate};
}

SoundCoding SoundCoding::opus(int kbit) {
  return {text(unbroken_sound(), "opusenc bitrate=", 1000 * kbit), kOpusDelay};
}

SoundCoding SoundCoding::late_opus(int kbit) {
  return {text(unbroken_sound(true), "opusenc bitrate=", 1000 * kbit), kOpusDelay};
}

}  // namespace mvd::gst
