// Makes one stream of all that comes over a source's connections, and gives it to the inlets.
#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>

#include <vector>

#include "net/inlets.h"

namespace mvd::gst {

/// Any thread may use it.
class Splicer {
 public:
  /// `sound` is null if none is wanted.
  Splicer(ObjectRef<GstElement> video, ObjectRef<GstElement> sound, bool is_live);

  /// Before each connection plays. A live one has our running time.
  void connect(bool repeats_times);
  /// These two wait while downstream is behind.
  void take_video(Piece piece, std::optional<int64_t> latency);
  void take_sound(Piece piece);
  /// While this holds, they do not wait.
  void set_hurried(bool is_hurried);

  void expect_sound();
  void know_tracks();
  /// Empty until it is known.
  std::optional<bool> has_sound() const;

  /// Call it often.
  void tend();
  void end();

  bool has_begun() const;
  uint64_t bytes() const;
  /// Zero until the stream has begun, and while downstream holds it up.
  double silent_seconds() const;
  /// Whether the sound has come as far as the pictures, or has been silent for too long.
  bool has_its_sound() const;
  /// Since the picture of that time came. It forgets those before.
  double seconds_since(int64_t time);

 private:
  void keep_time(int64_t time);
  void stop_holding();
  void pass_sound();

  ObjectRef<GstElement> video_;
  ObjectRef<GstElement> sound_;
  const bool is_live_;

  mutable std::mutex mutex_;
  std::condition_variable moved_;
  std::optional<Inlets> inlets_;  // Once the first pictures are no longer held.
  std::vector<Piece> held_;
  std::deque<Piece> sounds_;
  std::deque<std::pair<int64_t, double>> arrivals_;
  std::optional<DistinctTimes> times_;
  std::optional<int64_t> offset_;
  std::optional<int64_t> latency_;
  std::optional<double> began_at_;
  int64_t video_end_ = 0;
  int64_t sound_end_ = 0;
  double video_at_ = 0;
  double sound_at_ = 0;
  uint64_t bytes_ = 0;
  int passed_over_ = 0;
  bool has_sound_ = false;
  bool knows_tracks_ = false;
  bool is_held_up_ = false;
  bool is_hurried_ = false;
};

}  // namespace mvd::gst
