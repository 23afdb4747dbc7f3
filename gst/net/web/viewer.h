// One who watches the page or plays WHEP, in a side pipeline with a thread of its own.
#pragma once

#include <atomic>

#include "net/side_pipeline.h"
#include "net/sink/destination.h"
#include "net/sink/seat.h"

namespace mvd::gst {

class Viewer : public std::enable_shared_from_this<Viewer> {
 public:
  struct Terms {
    SinkSettings settings;
    int ceiling_kbit = 0;
    Supply supply{};
  };

  Viewer(const Viewer&) = delete;
  Viewer& operator=(const Viewer&) = delete;
  virtual ~Viewer();

  /// Starts its thread.
  void begin();
  void set_ceiling(int kbit) const;
  /// The best that it has been promised.
  virtual Profile profile() const { return Profile::kBest; }
  void dismiss() { is_over_ = true; }
  /// Its seat is free, though its pipeline may still be closing.
  bool is_over() const { return is_over_; }
  bool is_ready() const { return is_flowing_ && !is_over_; }
  bool has_gone() const { return has_gone_; }

  // The rest of the public functions are for the sink's threads, under its lock.
  /// For every encode. False if the viewer starts here, with a better profile than it was promised.
  bool take_video(const Piece& piece, const Supply& supply, Uplink& trunk);
  void take_sound(const Piece& piece);
  /// Several times a second. True if it speaks to the sender for itself.
  bool announce();
  /// Null until it has a picture.
  Structure stats();

 protected:
  /// The description has the inlets of a Seat, and an element "link" with `bitrate` and `stats`.
  /// `other_kbit` go to the viewer without that element's knowing. Throws Unsupported.
  Viewer(const std::string& description, const Terms& terms, int other_kbit);

  /// From mvdrtpsink on, for a viewer that has our own link.
  static std::string own_link(const Terms& terms);
  const SidePipeline& pipeline() const { return pipeline_; }

  // The rest are called by the thread, and may throw.
  /// Makes the pipeline play.
  virtual void open() = 0;
  /// Asked again and again. Pictures flow from its first true on.
  virtual bool is_connected() = 0;
  virtual double heard_at() const = 0;
  /// After the pipeline has stopped.
  virtual void close() {}

 private:
  void watch();

  const SidePipeline pipeline_;
  const int other_kbit_;
  const int64_t zero_;  // As its Supply had it.
  Seat seat_;
  std::shared_ptr<Uplink> uplink_;
  double announced_at_ = 0;
  double came_at_ = 0;
  std::atomic<bool> is_flowing_ = false;
  std::atomic<bool> is_over_ = false;
  std::atomic<bool> has_gone_ = false;
};

}  // namespace mvd::gst
