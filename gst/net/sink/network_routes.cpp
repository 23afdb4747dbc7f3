// The routes to peers: RTP, SRT and RTMP.
#include <fcntl.h>
#include <unistd.h>

#include "common/coded.h"
#include "common/lent.h"
#include "image/error.h"
#include "link/srt_rate.h"
#include "net/file_names.h"
#include "net/sdp.h"
#include "net/sink/route.h"
#include "net/srt.h"

namespace mvd::gst {
namespace {

constexpr int kBacklog = 120;
constexpr int kUsualSrtLatencyMs = 125;

class RtpRoute : public Route {
 public:
  RtpRoute(Voice& voice, const SinkSettings& settings)
      : Route({{{.reports_losses = true, .takes_encodes = true}, true, settings.sound_kbit > 0},
               kBacklog}),
        voice_(voice),
        settings_(settings),
        to_(voice.uri().endpoint(1, kMostRtpPort)) {
    if (!lacks_network_for(voice.uri())) resolve(to_.host);
    if (!settings.sdp.empty()) check_writable(settings.sdp);
  }

  void check(const GstCaps* caps) const override { check_codec(voice_.uri(), caps); }

  void prepare(std::optional<Codec> codec, bool has_sound) override {
    if (codec && !lacks_network_for(voice_.uri())) write_sdp(*codec, has_sound, {});
  }

  std::optional<std::string> offer_control(const std::string& given) override {
    const GioRef<GInetAddress> peer = lacks_network_for(voice_.uri()) ? nullptr : resolve(to_.host);
    return rtp_control_token(peer && g_inet_address_get_is_loopback(peer.get()) != FALSE,
                             peer && g_inet_address_get_is_multicast(peer.get()) != FALSE,
                             !settings_.key.empty(), given);
  }

  Line line(const Piece& /*first*/, bool /*has_sound*/) const override {
    return {text("mvdrtpsink name=link sync=false fec=", settings_.fec,
                 " min-bitrate=", settings_.least_kbit),
            SoundCoding::opus(settings_.sound_kbit), "link.sound"};
  }

  void set_up(const SidePipeline& pipeline, const std::shared_ptr<Uplink>& uplink) override {
    pipeline.set("link", "uri", "rtp://" + host_and_port(to_));
    pipeline.set("link", "key", settings_.key);
    lend(pipeline.find("link").get(), settings_.desk);
    set_ceiling(pipeline, *uplink);
  }

  /// The description is written again, from the stream as it turns out.
  void adjust(Piece& piece, const Supply& supply) override {
    if (!piece.is_keyframe() || described_sound_ == supply.has_sound) return;
    write_sdp(piece.codec().value_or(Codec::kH264), supply.has_sound,
              MappedBytes(piece.buffer.get()).get());
    described_sound_ = supply.has_sound;
  }

  Structure watch(const SidePipeline& pipeline, Uplink& uplink) override {
    set_ceiling(pipeline, uplink);
    return pipeline.stats_of("link");
  }

 private:
  void set_ceiling(const SidePipeline& pipeline, const Uplink& uplink) const {
    const int ceiling = settings_.ceiling(uplink);
    g_object_set(pipeline.find("link").get(), "bitrate", ceiling, "adapt",
                 static_cast<gboolean>(ceiling > 0), nullptr);
  }

  void write_sdp(Codec codec, bool has_sound, std::span<const uint8_t> keyframe) const {
    const std::string& path = settings_.sdp;
    if (path.empty()) return;
    const std::string lines = describe({to_, codec, !settings_.key.empty(), settings_.fec,
                                        has_sound && settings_.sound_kbit > 0, keyframe});
    const bool is_file = std::filesystem::is_regular_file(path);
    if (is_file && !settings_.overwrites && !is_our_sdp(start_of(path, lines.size()))) {
      if (const std::string news = move_aside(path); !news.empty()) voice_.say(news);
    }
    // A player may be reading the first version, so the file is never emptied.
    const int file = ::open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    const bool is_written = file >= 0 &&
                            write(file, lines.data(), lines.size()) == std::ssize(lines) &&
                            (!is_file || ftruncate(file, std::ssize(lines)) == 0);
    const int cause = errno;
    if (file >= 0) ::close(file);
    if (!is_written) throw InvalidInput(text("cannot write '", path, "': ", g_strerror(cause)));
  }

  Voice& voice_;  // Not for `watch`.
  const SinkSettings settings_;
  const Endpoint to_;
  std::optional<bool> described_sound_;
};

class SrtRoute : public Route {
 public:
  // Closing discards what the receiver is still holding back.
  SrtRoute(const Uri& uri, const SinkSettings& settings)
      : Route(
            {{{}, true, settings.sound_kbit > 0},
             kBacklog,
             false,
             1 + std::max({settings.latency_ms, srt_latency_ms(uri), kUsualSrtLatencyMs}) / 1000.0,
             !is_srt_listener(uri)}),
        uri_(uri),
        settings_(settings) {
    check_srt(uri);
  }

  void check(const GstCaps* caps) const override { check_codec(uri_, caps); }

  /// Seven transport packets fill a datagram.
  Line line(const Piece& first, bool /*has_sound*/) const override {
    return {
        text(parser_line(first), " ! mpegtsmux name=mux alignment=7 ! srtsink name=srt sync=false"),
        (settings_.sound_is_opus ? SoundCoding::opus : SoundCoding::aac)(settings_.sound_kbit)};
  }

  void set_up(const SidePipeline& pipeline, const std::shared_ptr<Uplink>& uplink) override {
    pipeline.set("srt", "uri", uri_.location());
    // A listener broadcasts whether or not anyone has called. A caller that reconnected by itself
    // would go on without a keyframe.
    pipeline.set("srt", "auto-reconnect", is_srt_listener(uri_) ? "true" : "false");
    pipeline.set("srt", "wait-for-connection", is_srt_listener(uri_) ? "false" : "true");
    if (settings_.latency_ms > 0) pipeline.set("srt", "latency", text(settings_.latency_ms));
    using Held = std::shared_ptr<Uplink>;
    const auto welcome = +[](GstElement*, int, GSocketAddress*, gpointer held) {
      (*static_cast<Held*>(held))->need_keyframe("an SRT caller has come");
    };
    g_signal_connect_data(pipeline.find("srt").get(), "caller-added", G_CALLBACK(welcome),
                          new Held(uplink),
                          [](gpointer held, GClosure*) { delete static_cast<Held*>(held); }, {});
    const std::lock_guard lock(mutex_);
    rate_ = {};
  }

  Structure watch(const SidePipeline& pipeline, Uplink& uplink) override {
    const double now = steady_seconds();
    std::unique_lock lock(mutex_);
    if (now - watched_at_ < SrtRate::kStepSeconds) return nullptr;
    watched_at_ = now;
    lock.unlock();
    const std::optional<SrtCounts> counts = SrtCounts::in(pipeline.stats_of("srt").get());
    if (!counts) return Structure(gst_structure_new_empty("mvd-link"));
    const int ceiling = settings_.ceiling(uplink);
    lock.lock();
    rate_.set_limits(settings_.least_kbit, ceiling);
    const char* reason = rate_.observe(counts->round_trip_ms, counts->dropped, now);
    const LinkWish wish = rate_.wish();
    lock.unlock();
    if (reason != nullptr && ceiling > 0)
      uplink.log(text("the rate is cut to ", wish.kbit_rate, " kbit/s: ", reason));
    uplink.hear({0, {.wish = wish}});
    return counts->structure();
  }

 private:
  const Uri uri_;
  const SinkSettings settings_;

  std::mutex mutex_;  // An attempt's thread may still run beside the next one's.
  SrtRate rate_;
  double watched_at_ = 0;
};

class RtmpRoute : public Route {
 public:
  RtmpRoute(Uri uri, const SinkSettings& settings)
      : Route({{{.takes_encodes = true}, true, settings.sound_kbit > 0}, kBacklog}),
        uri_(std::move(uri)),
        sound_kbit_(settings.sound_kbit) {}

  void check(const GstCaps* caps) const override { check_codec(uri_, caps, Codec::kH264); }

  Line line(const Piece& first, bool /*has_sound*/) const override {
    return {
        parser_line(first) + " ! flvmux name=mux streamable=true ! rtmp2sink name=rtmp sync=false",
        SoundCoding::aac(sound_kbit_)};
  }

  void set_up(const SidePipeline& pipeline, const std::shared_ptr<Uplink>& /*uplink*/) override {
    pipeline.set("rtmp", "location", uri_.location());
  }

 private:
  const Uri uri_;
  const int sound_kbit_;
};

}  // namespace

std::shared_ptr<Route> rtp_route(Voice& voice, const SinkSettings& settings) {
  return std::make_shared<RtpRoute>(voice, settings);
}

std::shared_ptr<Route> srt_route(const Uri& uri, const SinkSettings& settings) {
  return std::make_shared<SrtRoute>(uri, settings);
}

std::shared_ptr<Route> rtmp_route(const Uri& uri, const SinkSettings& settings) {
  return std::make_shared<RtmpRoute>(uri, settings);
}

}  // namespace mvd::gst
