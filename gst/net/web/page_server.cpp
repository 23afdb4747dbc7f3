#include "net/web/page_server.h"

#include "common/words.h"
#include "net/web/certificate.h"
#include "net/web/site.h"

namespace mvd::gst {
namespace {

constexpr double kClosingSeconds = 3;
constexpr double kOfferSeconds = 0.5;

/// ICE takes addresses in digits.
SinkSettings resolved(SinkSettings settings) {
  if (!settings.public_address.empty())
    settings.public_address = name_of(resolve(settings.public_address).get());
  return settings;
}

class PageServer : public Destination {
 public:
  PageServer(Voice& voice, const SinkSettings& settings)
      : voice_(voice),
        settings_(resolved(settings)),
        access_(Access::of(voice.uri(), settings)),
        audience_(settings_) {
    if (!settings.certificate_key.empty() && settings.certificate.empty())
      throw InvalidInput("tls-key needs tls-cert");
    Rtc::check(settings.ice);
  }

  ~PageServer() override {
    server_.reset();
    audience_.close();
    for (const double began = steady_seconds();
         !audience_.viewers().empty() && steady_seconds() - began < kClosingSeconds;) {
      g_usleep(5000);
    }
  }

  Nature nature() const override {
    return {{.reports_losses = true}, true, settings_.sound_kbit > 0};
  }
  void check(const GstCaps* caps) const override { check_codec(voice_.uri(), caps, Codec::kH264); }

  void start(std::shared_ptr<Uplink> uplink) override {
    uplink_ = std::move(uplink);
    Rtc::check_installed("the page");
    warming_ = std::jthread(Rtc::warm_up);
    site_.emplace(access_, settings_, audience_, voice_.element());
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
    for (const std::string& other : access_.other_hosts)
      news += "\n      or " + access_.page(other);
    if (settings_.shows_code) news += "\n" + qr_code(access_.page());
    if (access_.is_token_new)
      news += "\nThe token is new at each start. With one of your own, viewers outlast a restart.";
    voice_.say(news);
  }

  std::optional<std::string> offer_control(const std::string& given) override {
    const std::string token = access_.control_token(given, spare_token_);
    control_page_ = access_.control_page(token);
    std::string news = "Take control at " + control_page_;
    if (settings_.shows_code && !token.empty()) news += "\n" + qr_code(control_page_);
    voice_.say(news);
    return token;
  }

  void take_video(const Piece& piece, const Supply& supply) override {
    if (piece.shown && piece.shown < std::exchange(shown_, piece.shown))
      voice_.warn(
          "stock WHEP players skip B-frames; leave look-ahead at 0, or give an encoder element "
          "tune=zerolatency");
    offer(supply);
    take_other_video(piece, supply);
  }

  std::optional<int> await_viewers(const Supply& supply, Codec /*codec*/) override {
    offer(supply);
    return std::ranges::count_if(audience_.viewers(), &Viewer::is_ready);
  }

  void take_other_video(const Piece& piece, const Supply& supply) override {
    for (const auto& viewer : audience_.viewers()) {
      if (viewer->take_video(piece, supply, *uplink_)) continue;
      voice_.warn(
          "a WHEP player asks for a lower H.264 profile, and gets this one: another's encoder, or "
          "an "
          "MP4 or Matroska recording, allows no change");
    }
  }

  void take_sound(const Piece& piece) override {
    for (const auto& viewer : audience_.viewers()) viewer->take_sound(piece);
  }

  void tend(const Supply& supply) override {
    audience_.set_trouble(supply.trouble);
    bool is_watched = false;
    for (const auto& viewer : audience_.viewers()) is_watched |= viewer->announce();
    uplink_->stand_back(is_watched);
  }

  void end() override {
    last_stats_ = stats();
    audience_.close();
  }
  bool is_done() const override { return true; }

  /// With the slowest viewer's link.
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
    if (!control_page_.empty())
      gst_structure_set(slowest.get(), "control-page", G_TYPE_STRING, control_page_.c_str(),
                        nullptr);
    return slowest;
  }

 private:
  /// A viewer's link may go for long with no keyframe, so this does not wait for one.
  void offer(Supply supply) {
    const bool is_new = std::exchange(had_sound_, supply.has_sound) != supply.has_sound;
    if (!is_new && steady_seconds() - offered_at_ < kOfferSeconds) return;
    offered_at_ = steady_seconds();
    supply.has_sound &= nature().takes_sound;
    audience_.offer(settings_.ceiling(*uplink_), supply);
  }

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
  const std::string spare_token_ = new_secret();
  std::string control_page_;
  std::shared_ptr<Uplink> uplink_;
  mutable Audience audience_;
  std::jthread warming_;
  std::optional<Site> site_;
  std::optional<HttpServer> server_;
  std::optional<int64_t> shown_;
  bool had_sound_ = false;
  double offered_at_ = -INFINITY;
  Structure last_stats_;
};

}  // namespace

std::unique_ptr<Destination> page_server(Voice& voice, const SinkSettings& settings) {
  return std::make_unique<PageServer>(voice, settings);
}

}  // namespace mvd::gst
