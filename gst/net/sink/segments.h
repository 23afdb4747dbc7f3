// A recording that is cut into files of about one length, each of which starts at a keyframe.
#pragma once

#include <deque>
#include <functional>

#include "net/sink/destination.h"

namespace mvd::gst {

class Segments : public Destination {
 public:
  /// `make` gives the destination of one file. It throws as `make_destination` does.
  using Make = std::function<std::unique_ptr<Destination>(bool is_first)>;
  Segments(double seconds, Make make);

  Nature nature() const override { return current_->nature(); }
  void check(const GstCaps* caps) const override { current_->check(caps); }
  void start(std::shared_ptr<Uplink> uplink) override;

  bool holds_up(const Supply& supply) const override;
  void take_video(const Piece& piece, const Supply& supply) override;
  void take_sound(const Piece& piece) override;
  void tend(const Supply& supply) override;
  void end() override;
  bool is_done() const override { return closing_.empty() && current_->is_done(); }
  Health health() const override;
  Structure stats() const override { return nullptr; }

 private:
  /// A file that has had its last picture.
  struct Closing {
    std::unique_ptr<Destination> file;
    int64_t cut;  ///< The time at which the next one begins.
    double since;
  };

  void cut(int64_t time);
  void pass_sound(int64_t until);

  const int64_t length_;
  Make make_;
  std::shared_ptr<Uplink> uplink_;
  std::unique_ptr<Destination> current_;
  std::deque<Closing> closing_;
  std::deque<Piece> sounds_;  // Until it is known which file they belong to.
  std::optional<int64_t> next_cut_;
  int64_t reached_ = 0;
  bool has_asked_ = false;
  bool has_worked_ = false;
  bool has_lost_some_ = false;
  std::string cut_failure_;  // Why the present file has no successor yet.
};

}  // namespace mvd::gst
