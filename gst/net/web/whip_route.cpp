#include "net/web/whip_route.h"

#include <atomic>

#include "net/web/http_session.h"
#include "net/web/rtc_lines.h"

namespace mvd::gst {
namespace {

constexpr int kBacklog = 60;
/// For the last packets, and their repair.
constexpr double kLingerSeconds = 0.3;
constexpr int kVideoPayload = 96;
constexpr int kTwccNumber = 3;
/// A server reports every second or so.
constexpr double kSilentSeconds = 6;

class Publication : public Route::Session {
 public:
  Publication(const SidePipeline& pipeline, const Uri& uri, const SinkSettings& settings)
      : rtc_(pipeline, {settings.ice.stun, settings.ice.turn}) {
    rtc_.send_only(true);
    rtc_.listen([at = heard_at_] { *at = steady_seconds(); });
    http_.emplace(uri, HttpSession::Terms{settings.token.value_or(""), settings.certificate}, rtc_);
    rtc_.send_at_once();
    *heard_at_ = steady_seconds();
  }

  void check() override {
    rtc_.is_connected();
    if (steady_seconds() - *heard_at_ > kSilentSeconds)
      throw Failure("the server has fallen silent");
  }

 private:
  const Rtc rtc_;
  const std::shared_ptr<std::atomic<double>> heard_at_ = std::make_shared<std::atomic<double>>();
  std::optional<HttpSession> http_;
};

class WhipRoute : public Route {
 public:
  WhipRoute(Uri uri, SinkSettings settings)
      : Route({.nature = {{.takes_encodes = true}, true, settings.sound_kbit > 0},
               .backlog = kBacklog,
               .linger_seconds = kLingerSeconds,
               .negotiates = true}),
        uri_(std::move(uri)),
        settings_(std::move(settings)) {
    Rtc::check_installed("WHIP");
    Rtc::check(settings_.ice);
    HttpSession::check(uri_, {settings_.token.value_or(""), settings_.certificate});
  }

  void check(const GstCaps* caps) const override { check_codec(uri_, caps, Codec::kH264); }

  Line line(const Piece& first, bool has_sound) const override {
    const std::string format =
        text(",packetization-mode=(string)1,level-asymmetry-allowed=(string)1");
    return {
        text(parser_line(first), " ! ",
             rtc_video(kVideoPayload, kTwccNumber, settings_, has_sound, format), Rtc::kElement),
        SoundCoding::opus(settings_.sound_kbit), rtc_sound(kSoundPayloadType)};
  }

  void set_up(const SidePipeline& pipeline, const std::shared_ptr<Uplink>& uplink) override {
    pipeline.set("link", "bitrate", text(settings_.ceiling(*uplink)));
  }

  std::unique_ptr<Session> negotiate(const SidePipeline& pipeline) override {
    return std::make_unique<Publication>(pipeline, uri_, settings_);
  }

  Structure watch(const SidePipeline& pipeline, Uplink& uplink) override {
    pipeline.set("link", "bitrate", text(settings_.ceiling(uplink)));
    return pipeline.stats_of("link");
  }

 private:
  const Uri uri_;
  const SinkSettings settings_;
};

}  // namespace

std::shared_ptr<Route> whip_route(const Uri& uri, const SinkSettings& settings) {
  return std::make_shared<WhipRoute>(uri, settings);
}

}  // namespace mvd::gst
