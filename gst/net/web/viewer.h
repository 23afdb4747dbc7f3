// One viewer's WebRTC connection, in a side pipeline with a thread of its own.
#pragma once

#include <atomic>

#include "net/side_pipeline.h"
#include "net/sink/destination.h"
#include "net/sink/seat.h"
#include "net/web/offer.h"

namespace mvd::gst {

class Viewer {
 public:
  struct Terms {
    SinkSettings settings;
    int ceiling_kbit = 0;
    bool has_sound = false;
    std::string own_address;  ///< By which the viewer reached us.
  };
  struct Reply {
    enum class Kind : uint8_t { kAnswer, kBadOffer, kUnavailable };
    Kind kind;
    std::string body;
  };

  /// Starts to answer. Throws Unsupported.
  static std::shared_ptr<Viewer> admit(Offer offer, const Terms& terms);
  Viewer(Offer offer, const Terms& terms);

  /// Empty until it is ready.
  std::optional<Reply> reply() const;
  void set_ceiling(int kbit) const { pipeline_.set("link", "bitrate", std::to_string(kbit)); }
  void dismiss() { is_over_ = true; }
  /// Its seat is free, though its pipeline may still be closing.
  bool is_over() const { return is_over_; }
  bool has_gone() const { return has_gone_; }

  // These three are for the sink's threads, under its lock.
  void take_video(const Piece& piece, Uplink& uplink);
  void take_sound(const Piece& piece);
  /// Null until it has a picture.
  Structure stats();

 private:
  void run(const std::string& own_address);
  std::string answer(const std::string& own_address);
  void watch();

  const Offer offer_;
  const SidePipeline pipeline_;
  const ObjectRef<GstElement> rtc_;
  Seat seat_;
  std::atomic<bool> is_connected_ = false;
  std::atomic<bool> is_over_ = false;
  std::atomic<bool> has_gone_ = false;
  std::atomic<double> heard_at_ = steady_seconds();

  mutable std::mutex mutex_;
  std::optional<Reply> reply_;
};

}  // namespace mvd::gst
