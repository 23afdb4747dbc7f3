// The one way back to the Packer: reports, and what the Marker and the links ask for.
#pragma once

#include <deque>
#include <map>
#include <mutex>

#include "sender/link_wish.h"
#include "sender/plan.h"

namespace mvd {

/// The most access units that may wait between an encoder and the Marker.
constexpr int kQueuedUnits = 8;

/// Any thread may use it.
class Feedback {
 public:
  /// From the encoder, as soon as it has coded the picture.
  void coded(const Report& report);
  /// From the Marker.
  void marked(const Report& report);
  /// The reports that are due before `instant` is planned. The Marker's are not due until they
  /// cannot still be queued, so that the stream does not depend on which thread ran first.
  std::vector<Report> take_reports(uint64_t instant);

  /// For the first instant at or after `time`, or else the next. The Packer places keyframes, so
  /// that they fall on an instant's first picture, and outlive a restart of the encoder.
  void want_keyframe(std::optional<int64_t> time = std::nullopt, uint32_t count = 0);
  /// Takes the requests that are due, and gives the last one's count.
  std::optional<uint32_t> take_keyframe(int64_t time);

  /// The picture of that time is lost, and so are all after it.
  void want_forget(int64_t time);
  std::optional<int64_t> take_forget();
  void set_wish(uint32_t link, const LinkWish& wish);
  /// As `LinkWishes::apply`.
  bool apply_wishes(const Audience& audience, int64_t time, Demand& demand);

  /// From the Marker, whose user has chosen a method that the plans were not made for.
  void want_method(Method method);
  std::optional<Method> wanted_method();

 private:
  std::mutex mutex_;
  std::vector<Report> coded_;
  std::deque<Report> marked_;
  std::map<int64_t, uint32_t> keyframes_;
  std::optional<Method> method_;
  std::optional<int64_t> forget_;
  LinkWishes wishes_;
};

}  // namespace mvd
