#include "net/source/origin.h"

#include "common/words.h"
#include "image/error.h"
#include "net/containers.h"
#include "net/file_names.h"
#include "net/page_settings.h"
#include "net/sdp.h"
#include "net/srt.h"
#if MVD_HAS_PAGE
#include "net/web/whep_origin.h"
#endif

namespace mvd::gst {
namespace {

/// A group of fixed size spans several pictures.
constexpr int kFixedFecLatencyMs = 200;
constexpr int kMostRtpLatencyMs = 10000;
constexpr int kRtspLatencyMs = 100;
constexpr size_t kEnoughOfSdp = 1 << 17;

std::string unless_zero(int number) { return number == 0 ? "" : text(number); }

Origin rtp(const ReceivedSession& session, const SourceSettings& settings) {
  resolve(session.at.host);
  if (settings.latency_ms > kMostRtpLatencyMs)
    throw InvalidInput(text("over RTP, latency is at most ", kMostRtpLatencyMs, " milliseconds"));
  const bool has_fec = settings.fec > 0 || session.fec > 0;
  const int latency = settings.latency_ms > 0 ? settings.latency_ms
                      : has_fec               ? kFixedFecLatencyMs
                                              : 0;
  return {.line = "mvdrtpsrc name=demux",
          .values = {{"demux", "uri", "rtp://" + host_and_port(session.at)},
                     {"demux", "key", settings.key},
                     {"demux", "fec", has_fec ? "true" : ""},
                     {"demux", "hold", settings.hold},
                     {"demux", "latency", unless_zero(latency)},
                     {"demux", "video-caps", session.video_caps},
                     {"demux", "sound-caps", session.sound_caps},
                     {"demux", "sound-port", unless_zero(session.sound_port)}},
          .scheme = Scheme::kRtp,
          .is_live = true,
          .drains = true,
          .has_sound = session.sound_port != 0};
}

Origin file(const Uri& uri, const SourceSettings& settings) {
  const Container* container = container_for(uri.suffix());
  std::error_code unheeded;
  if (!std::filesystem::exists(uri.path(), unheeded))
    throw InvalidInput(text("there is no file ", uri.shown()));
  if (std::filesystem::is_directory(uri.path(), unheeded))
    throw InvalidInput(text(uri.shown(), " is a folder, not a file"));
  if (uri.suffix() == ".sdp") {
    const ReceivedSession session = read_session(start_of(uri.path(), kEnoughOfSdp), uri.shown());
    if (session.is_encrypted && settings.key.empty())
      throw InvalidInput(text(uri.shown(), " describes SRTP; give its key, or set MVD_SRTP_KEY"));
    return rtp(session, settings);
  }
  return {text("filesrc name=source ! ", container != nullptr ? container->demuxer : "parsebin",
               " name=demux"),
          {{"source", "location", uri.path()}}};
}

Origin rtsp(const Uri& uri, const SourceSettings& settings) {
  const Login login = uri.login();
  return {.line = "rtspsrc name=demux",
          .values = {{"demux", "location", uri.location()},
                     {"demux", "latency",
                      text(settings.latency_ms > 0 ? settings.latency_ms : kRtspLatencyMs)},
                     {"demux", "user-id", login.password.empty() ? "" : login.user},
                     {"demux", "user-pw", login.password}},
          .scheme = Scheme::kRtsp,
          .is_live = true,
          .is_connection = true,
          .tries_again = true};
}

Origin whep([[maybe_unused]] const Uri& uri, [[maybe_unused]] const SourceSettings& settings) {
#if MVD_HAS_PAGE
  return whep_origin(uri, settings);
#else
  throw Unsupported("this copy of mvd has no WebRTC; build it with -Dweb=enabled");
#endif
}

}  // namespace

Origin Origin::of(const Uri& uri, const SourceSettings& settings) {
  switch (uri.scheme()) {
    case Scheme::kRtp:
      return rtp({uri.endpoint(0, kMostRtpPort)}, settings);
    case Scheme::kSrt:
      check_srt(uri);
      // SRT has taken out the jitter already.
      return {.line = "srtsrc name=source ! tsdemux name=demux latency=0",
              .values = {{"source", "uri", uri.location()},
                         {"source", "latency", unless_zero(settings.latency_ms)}},
              .scheme = Scheme::kSrt,
              .is_live = true,
              .drains = true,
              .is_connection = true,
              .tries_again = true};
    case Scheme::kRtsp:
      return rtsp(uri, settings);
    case Scheme::kRtmp:
      return {.line = "rtmp2src name=source ! flvdemux name=demux",
              .values = {{"source", "location", uri.location()}},
              .scheme = Scheme::kRtmp,
              .is_connection = true,
              .tries_again = true};
    case Scheme::kWhip:
      throw InvalidInput(text(uri.shown(), " is for sending; receive from whep://"));
    case Scheme::kWhep:
      return whep(uri, settings);
    case Scheme::kHttp:
      if (!match(R"(^[^?]*/whep(\?|$))", uri.location()).empty()) return whep(uri, settings);
      return {.line = "uridecodebin name=demux caps=\"video/x-h264;video/x-h265;audio/x-raw\"",
              .values = {{"demux", "uri", uri.location()}},
              .scheme = Scheme::kHttp,
              .tries_again = !match(R"(\.m3u8)", uri.location()).empty()};
    case Scheme::kStandardStream:
      return {.line = "fdsrc name=source fd=0 ! parsebin name=demux",
              .scheme = Scheme::kStandardStream};
    case Scheme::kFile:
    case Scheme::kOther:
      break;
  }
  return file(uri, settings);
}

}  // namespace mvd::gst
