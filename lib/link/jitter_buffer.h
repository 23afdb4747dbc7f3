// Puts one sender's packets in order, and gives out those of the pictures that can be shown.
#pragma once

#include <map>

#include "link/wire/rtp.h"

namespace mvd {

struct PicturePackets {
  std::vector<Packet> packets;  ///< Numbered afresh: only damage leaves a gap.
  uint32_t timestamp;
  double first_arrival;
};

class JitterBuffer {
 public:
  struct Slot {
    Packet bytes;
    double arrived = 0;
    bool is_recovered = false;
  };
  struct Policy {
    bool holds = true;          ///< No picture that is damaged, or refers to one, is given out.
    double latency = 0;         ///< A keyframe waits this long for the pictures before it.
    double patience = 0;        ///< A packet is waited for this long.
    bool has_room = true;       ///< Else pictures are dropped, as if lost.
    bool needs_headers = true;  ///< Else the decoder has them, and any keyframe can be the first.
  };

  JitterBuffer(Codec codec, int64_t first)
      : codec_(codec), next_(first), last_(first - 1), renumbered_(first) {}

  /// False if it is there already, or no longer wanted.
  bool add(int64_t number, Slot slot);
  /// The sender has got this far.
  void expect(int64_t number, double now);
  std::vector<PicturePackets> take(const Policy& policy, double now);

  /// Null if it has not come, or is long past.
  const Slot* find(int64_t number) const;
  /// The first that has been neither given out nor given up. While the first picture lacks its
  /// start, that is a guess at where it began.
  int64_t next() const;
  bool has_passed(int64_t number) const { return has_begun_ && number < next_; }
  int64_t last() const { return last_; }
  /// True while only a keyframe is sure to help.
  bool is_broken() const { return broken_since_.has_value(); }
  uint64_t dropped() const { return dropped_; }
  uint64_t mended() const { return mended_; }

 private:
  /// Packets in a row that share a timestamp.
  struct Run {
    int64_t first;
    int64_t end;
    uint32_t timestamp;
    PictureKind kind;
    bool has_end;
  };

  Run run_at(int64_t first) const;
  bool has_start(const Run& run) const;
  bool is_entry(const Run& run, const Policy& policy, double now) const;
  std::optional<Run> way_past(int64_t gap, bool takes_keyframe, const Policy& policy,
                              double now) const;
  bool awaits_start(const Policy& policy, double now) const;
  void pass(const Run& run, std::vector<PicturePackets>& out);

  Codec codec_;
  std::map<int64_t, Slot> slots_;
  std::map<int64_t, double> noticed_;  // When all up to each number was known to have been sent.
  int64_t next_;
  int64_t last_;
  uint16_t renumbered_;
  bool has_begun_ = false;  // A packet has been given out or given up.
  bool lacks_start_ = false;
  std::optional<uint32_t> last_whole_;
  std::optional<double> broken_since_ = 0;
  uint64_t dropped_ = 0;
  uint64_t mended_ = 0;
};

}  // namespace mvd
