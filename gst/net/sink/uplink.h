// The way back from a destination, or from one of a server's viewers, to the sender.
#pragma once

#include <atomic>
#include <map>
#include <mutex>

#include "common/consumer_event.h"
#include "common/encode_events.h"
#include "net/piece.h"

namespace mvd::gst {

/// The sender hears of it as one consumer. Any thread may use it, even after the element has gone.
class Uplink : public std::enable_shared_from_this<Uplink> {
 public:
  /// `nature` is what the destination always says of itself.
  Uplink(GstPad* sink, GstDebugCategory* category, Consumer nature);
  /// For a viewer, who is a consumer of their own.
  std::shared_ptr<Uplink> branch(Consumer nature);
  /// While its branches speak for it, it asks for nothing.
  void stand_back(bool does);

  /// Passes on what the elements after `inlet` ask for. Their time zero is our `origin`. With
  /// `gathers`, their wishes for keyframes go to `need_keyframe`.
  void listen(GstElement* inlet, int64_t origin, bool gathers);
  /// From one of the destination's links. True if a sender has heard it.
  bool hear(const Announcement& link);
  /// The destination's times are this far ahead of the sender's, as after a seek.
  void set_lead(int64_t lead) { lead_ = lead; }
  /// Repeats what was last said.
  bool announce() { return tell({}); }
  /// Nothing is said after this.
  void leave();

  /// At once.
  void ask_for_keyframe(const char* reason);
  /// Every viewer pays for a keyframe that one asks for. So these are gathered, and asked for twice
  /// a second at most, until one has come.
  void need_keyframe(const char* reason);
  /// For each picture of every encode: whether it is this consumer's.
  bool takes(const Piece& piece, const EncodePlaces& places);

  void ask_upstream(GstQuery* query) const { gst_pad_peer_query(sink_.get(), query); }
  /// As `bitrate_before`.
  int senders_bitrate() const { return bitrate_before(sink_.get()); }
  void log(const std::string& decision) const;

 private:
  struct Heard {
    LinkWish wish;
    double at;
  };
  /// What is said only once.
  struct News {
    std::optional<int64_t> lost{};
    bool wants_keyframe = false;
  };

  bool tell(const News& news);
  void note_picture(bool is_keyframe);

  const ObjectRef<GstPad> sink_;
  GstDebugCategory* const category_;
  const guint id_ = g_random_int();
  std::shared_ptr<Uplink> trunk_;  // Of a branch.
  std::atomic<int64_t> lead_ = 0;
  std::atomic<int> encode_ = 0;
  std::atomic<bool> is_moving_ = false;  // It has had no keyframe of that encode yet.

  std::mutex mutex_;  // Held while telling, so that the sender hears the newest last.
  Consumer nature_;
  bool stands_back_ = false;
  std::map<guint, Heard> links_;
  const char* keyframe_reason_ = nullptr;
  double asked_at_ = 0;
};

}  // namespace mvd::gst
