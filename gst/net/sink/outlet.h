// One file or peer, in a side pipeline. It opens with the first keyframe, and a peer again after
// each failure.
#pragma once

#include "net/sink/route.h"

namespace mvd::gst {

class Outlet : public Destination {
 public:
  Outlet(Voice& voice, std::shared_ptr<Route> route);
  ~Outlet() override;

  Nature nature() const override { return route_->manner().nature; }
  void check(const GstCaps* caps) const override { route_->check(caps); }
  void prepare(std::optional<Codec> codec, bool has_sound) override {
    route_->prepare(codec, has_sound);
  }
  void start(std::shared_ptr<Uplink> uplink) override { uplink_ = std::move(uplink); }

  std::optional<std::string> offer_control(const std::string& given) override {
    return route_->offer_control(given);
  }
  bool holds_up(const Supply& supply) const override;
  void take_video(const Piece& given, const Supply& supply) override;
  void take_sound(const Piece& piece) override;
  void tend(const Supply& supply) override;
  void end() override;
  bool is_done() const override;
  Health health() const override { return health_; }
  Structure stats() const override;

 private:
  struct Attempt;

  bool is_entry(const Piece& piece);
  void open(const Piece& first, const Supply& supply);
  void close();
  void fail(const std::string& cause);
  std::string fault_of(Attempt& attempt, const Supply& supply) const;

  Voice& voice_;
  std::shared_ptr<Route> route_;
  std::shared_ptr<Uplink> uplink_;
  std::shared_ptr<Attempt> attempt_;
  Health health_;
  double failed_at_ = 0;
  double retry_at_ = 0;
  std::optional<double> ended_at_;
  bool is_dropping_ = false;
};

}  // namespace mvd::gst
