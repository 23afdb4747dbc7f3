// The way back from a destination to the sender.
#pragma once

#include <atomic>
#include <map>
#include <mutex>

#include "common/consumer_event.h"

namespace mvd::gst {

/// However many links a destination has, the sender hears of one consumer. Any thread may use it,
/// even after the element has gone.
class Uplink : public std::enable_shared_from_this<Uplink> {
 public:
  /// `nature` is what the destination always says of itself.
  Uplink(GstPad* sink, GstDebugCategory* category, Consumer nature);

  /// Passes on what the elements after `inlet` ask for. Their time zero is our `origin`. With
  /// `gathers`, their wishes for keyframes go to `need_keyframe`.
  void listen(GstElement* inlet, int64_t origin, bool gathers);
  /// From one of the destination's links. True if a sender has heard it.
  bool hear(const Announcement& link);
  /// The destination's times are this far ahead of the sender's, as after a seek.
  void set_lead(int64_t lead) { lead_ = lead; }
  /// Repeats what was last said.
  bool announce() { return tell(std::nullopt); }
  /// Nothing is said after this.
  void leave();

  /// At once.
  void ask_for_keyframe(const char* reason) const;
  /// Every viewer pays for a keyframe that one asks for. So these are gathered, and asked for twice
  /// a second at most, until one has come.
  void need_keyframe(const char* reason);
  /// For each picture.
  void note_picture(bool is_keyframe);

  /// As `bitrate_before`.
  int senders_bitrate() const { return bitrate_before(sink_.get()); }
  void log(const std::string& decision) const;

 private:
  struct Heard {
    LinkWish wish;
    double at;
  };

  bool tell(std::optional<int64_t> lost);

  const ObjectRef<GstPad> sink_;
  GstDebugCategory* const category_;
  const guint id_ = g_random_int();
  std::atomic<int64_t> lead_ = 0;

  std::mutex mutex_;  // Held while telling, so that the sender hears the newest last.
  Consumer nature_;
  std::map<guint, Heard> links_;
  const char* keyframe_reason_ = nullptr;
  double asked_at_ = 0;
};

}  // namespace mvd::gst
