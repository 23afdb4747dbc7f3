// The one way back to the Packer: reports, and what the Marker and the consumers ask for.
#pragma once

#include <deque>
#include <map>
#include <mutex>

#include "sender/plan.h"
#include "sender/roster.h"

namespace mvd {

/// The most access units that may wait between an encoder and the Marker.
constexpr int kQueuedUnits = 8;

struct KeyframeWish {
  const char* reason;  ///< Static.
  uint32_t count = 0;  ///< The asker's own.
};

/// Any thread may use it.
class Feedback {
 public:
  /// From the encoder, as soon as it has coded the picture.
  void coded(const Report& report);
  /// From the Marker, which took `seconds` over the picture.
  void marked(const Report& report, double seconds = 0);
  /// The sum of those since the last call.
  double take_marking_seconds();
  /// The reports that are due before `instant` is planned. The Marker's are not due until they
  /// cannot still be queued, so that the stream does not depend on which thread ran first. The
  /// encoder makes them later by `held` instants.
  std::vector<Report> take_reports(uint64_t instant, int held = 0);

  /// Whether any picture has reached the Marker.
  bool has_marked();

  /// For the first instant at or after `time`, or else the next. The Packer places keyframes, so
  /// that they fall on an instant's first picture, and outlive a restart of the encoder.
  void want_keyframe(KeyframeWish wish, std::optional<int64_t> time = std::nullopt);
  /// Just after the last instant that has come in, if that may not have been planned yet.
  void set_next_time(std::optional<int64_t> time);
  std::optional<int64_t> next_time();
  /// Takes the wishes that are due, and gives the last.
  std::optional<KeyframeWish> take_keyframe(int64_t time);

  /// These five are Roster's.
  void hear(uint32_t id, const Consumer& consumer, bool repeats = true);
  void set_unannounced(bool exist);
  bool has_unannounced();
  bool has_link();
  JointNeeds needs(int64_t time, int links);
  /// The picture of that time is lost, and so are all after it.
  void want_forget(int64_t time);
  std::optional<int64_t> take_forget();

  /// From the Marker, whose user has chosen a method that the plans were not made for.
  void want_method(Method method);
  std::optional<Method> wanted_method();

 private:
  std::mutex mutex_;
  std::vector<Report> coded_;
  std::deque<Report> marked_;
  bool has_marked_ = false;
  double marking_seconds_ = 0;
  std::map<int64_t, KeyframeWish> keyframes_;
  std::optional<Method> method_;
  std::optional<int64_t> forget_;
  std::optional<int64_t> next_time_;
  Roster roster_;
};

}  // namespace mvd
