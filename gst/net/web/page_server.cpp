#include "net/web/page_server.h"

#include "net/web/certificate.h"
#include "net/web/site.h"
#include "net/words.h"

namespace mvd::gst {
namespace {

constexpr double kClosingSeconds = 3;

class PageServer : public Destination {
 public:
  PageServer(Voice& voice, const SinkSettings& settings)
      : voice_(voice),
        settings_(settings),
        access_(Access::of(voice.uri(), settings)),
        audience_(settings) {
    if (!settings.certificate_key.empty() && settings.certificate.empty())
      throw InvalidInput("tls-key needs tls-cert");
    if (!settings.stun.empty() && match(R"(^stun://[^\s@/<>,]+$)", settings.stun).empty())
      throw InvalidInput("stun must be stun://HOST:PORT");
    if (!settings.turn.empty() &&
        match(R"(^turns?://[^\s:@/]+:[^\s@/]+@[^\s@/<>,]+$)", settings.turn).empty()) {
      throw InvalidInput("turn must be turn://USER:PASSWORD@HOST:PORT, with %XX for any @ or /");
    }
  }

  ~PageServer() override {
    server_.reset();
    audience_.close();
    for (const double began = steady_seconds();
         !audience_.viewers().empty() && steady_seconds() - began < kClosingSeconds;) {
      g_usleep(5000);
    }
  }

  Nature nature() const override { return {{}, true, settings_.sound_kbit > 0}; }
  void check(const GstCaps* caps) const override { check_codec(voice_.uri(), caps, Codec::kH264); }

  void start(std::shared_ptr<Uplink> uplink) override {
    uplink_ = std::move(uplink);
    for (const char* factory : {"webrtcbin", "nicesink"}) {
      if (!ObjectRef<GstElementFactory>(gst_element_factory_find(factory)))
        throw Unsupported(text("the page needs the element ", factory, ", which is not installed"));
    }
    site_.emplace(access_, settings_, audience_);
    GioRef<GTlsCertificate> tls = certificate();
    try {
      server_.emplace(access_.at, std::move(tls), [this](auto& server, auto&&... request) {
        if (site_) site_->serve(server, request...);
      });
      access_.at.port = server_->port();
    } catch (const InvalidInput& error) {
      throw InvalidInput(text("cannot serve ", voice_.uri().shown(), ": ", error.what()));
    }
    std::string news = text("Listening on port ", access_.at.port, "\nWatch at ", access_.page());
    if (settings_.shows_code) news += "\n" + qr_code(access_.page());
    if (access_.is_token_new)
      news += "\nThe token is new at each start. With one of your own, viewers outlast a restart.";
    voice_.say(news);
  }

  void take_video(const Piece& piece, const Supply& supply) override {
    if (piece.shown && piece.shown < std::exchange(shown_, piece.shown))
      voice_.warn("browsers skip B-frames over WebRTC; give the encoder tune=zerolatency");
    if (piece.is_keyframe() || supply.has_sound != had_sound_)
      audience_.offer(settings_.ceiling(*uplink_), supply.has_sound && nature().takes_sound);
    had_sound_ = supply.has_sound;
    for (const auto& viewer : audience_.viewers()) viewer->take_video(piece, *uplink_);
  }

  void take_sound(const Piece& piece) override {
    for (const auto& viewer : audience_.viewers()) viewer->take_sound(piece);
  }

  void tend(const Supply& /*supply*/) override {}

  void end() override {
    last_stats_ = stats();
    audience_.close();
  }
  bool is_done() const override { return true; }

  /// With the slowest viewer's link, since that sets the rate.
  Structure stats() const override {
    if (last_stats_) return Structure(gst_structure_copy(last_stats_.get()));
    Structure slowest(gst_structure_new_empty("mvd-link"));
    double least = INFINITY;
    int count = 0;
    for (const auto& viewer : audience_.viewers()) {
      Structure own = viewer->stats();
      double capacity = 0;
      if (!own || gst_structure_get_double(own.get(), "capacity", &capacity) == FALSE) continue;
      ++count;
      if (capacity < least) slowest = std::move(own);
      least = std::min(least, capacity);
    }
    gst_structure_set(slowest.get(), "viewers", G_TYPE_INT, count, "port", G_TYPE_INT,
                      access_.at.port, "page", G_TYPE_STRING, access_.page().c_str(), nullptr);
    return slowest;
  }

 private:
  /// Null for http://.
  GioRef<GTlsCertificate> certificate() const {
    if (!access_.is_secure) {
      if (!access_.is_loopback) {
        voice_.warn(
            "browsers play only from https://, or from this machine; put a proxy with TLS before "
            "this address, or use https://");
      }
      return nullptr;
    }
    if (!settings_.certificate.empty())
      return load_certificate(settings_.certificate, settings_.certificate_key);
    GioRef<GTlsCertificate> own = own_certificate(access_.host);
    voice_.say(
        "The certificate is self-signed, so each browser asks once whether to go on. Its SHA-256 "
        "is\n" +
        fingerprint_of(own.get()));
    return own;
  }

  Voice& voice_;
  const SinkSettings settings_;
  Access access_;
  std::shared_ptr<Uplink> uplink_;
  mutable Audience audience_;
  std::optional<Site> site_;
  std::optional<HttpServer> server_;
  std::optional<int64_t> shown_;
  bool had_sound_ = false;
  Structure last_stats_;
};

}  // namespace

std::unique_ptr<Destination> page_server(Voice& voice, const SinkSettings& settings) {
  return std::make_unique<PageServer>(voice, settings);
}

}  // namespace mvd::gst
