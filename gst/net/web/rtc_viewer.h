// A viewer by WebRTC: a stock WHEP player, or our own page with its link in a tunnel.
#pragma once

#include "net/web/offer.h"
#include "net/web/tunnel.h"
#include "net/web/viewer.h"

namespace mvd::gst {

class RtcViewer : public Viewer {
 public:
  struct Reply {
    enum class Kind : uint8_t { kAnswer, kBadOffer, kUnavailable };
    Kind kind;
    std::string body;
  };

  /// The viewer reached us by `own_address`. Throws Unsupported or Failure.
  RtcViewer(Offer offer, std::string own_address, const Terms& terms);

  Profile profile() const override { return offer_.profile; }
  /// Empty until it is ready.
  std::optional<Reply> reply() const;

 private:
  RtcViewer(Offer& offer, std::string own_address, const Terms& terms, guint carrier_ssrc);
  static std::string line_for(const Offer& offer, const Terms& terms, guint carrier_ssrc);
  void open_way_back();
  std::string answer();

  void open() override;
  bool is_connected() override;
  double heard_at() const override;
  void close() override { way_back_.reset(); }

  const Offer offer_;
  const std::string own_address_;
  const std::string public_address_;
  const Rtc rtc_;
  std::shared_ptr<Tunnel> tunnel_;  // Null for a stock player.
  GioRef<GObject> way_back_;
  bool was_connected_ = false;
  std::atomic<double> heard_at_ = steady_seconds();

  mutable std::mutex mutex_;
  std::optional<Reply> reply_;
};

}  // namespace mvd::gst
