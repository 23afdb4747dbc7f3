// One end of a way for messages that arrive once, whole and in order, over packets that may not.
// It has no socket and no clock; `now` is in seconds.
#pragma once

#include <deque>
#include <map>
#include <utility>

#include "link/wire/rtp.h"

namespace mvd {

constexpr size_t kMostMessageBytes = 16384;
/// Each way. A message counts as kLeastMessageCost bytes at least, which makes 200 a second.
constexpr double kMessageBytesASecond = 32000;
constexpr size_t kLeastMessageCost = 160;

class MessageChannel {
 public:
  static constexpr size_t kMostSegmentBytes = 1000;

  struct Segment {
    uint32_t number = 0;
    bool is_last = false;  ///< Of its message.
    Packet bytes{};
  };
  struct Receipt {
    uint32_t next = 0;   ///< All before it have come.
    uint32_t later = 0;  ///< Bit k is for the segment k after it.
  };

  /// False for a message past the limit, or while two seconds' worth are waiting.
  bool send(PacketView message);
  /// What is to be sent now, for the first time or again.
  std::vector<Segment> due(double now);
  void take(const Receipt& receipt);
  /// Whether all that was sent is known to have come.
  bool is_settled() const { return outgoing_.empty(); }

  /// A segment that comes faster than the limit allows is passed over, and so comes again.
  void take(Segment segment, double now);
  Receipt receipt() const;
  std::vector<Packet> take_messages() { return std::exchange(whole_, {}); }

 private:
  class Allowance {
   public:
    Allowance(double rate, double most) : rate_(rate), most_(most), left_(most) {}
    bool spend(double amount, double now);

   private:
    double rate_;
    double most_;
    double left_;
    double at_ = 0;
  };
  struct Outgoing {
    Segment segment;
    double due_at = 0;
    int sendings = 0;
    bool has_come = false;
  };

  std::deque<Outgoing> outgoing_;
  size_t waiting_cost_ = 0;
  uint32_t next_number_ = 0;
  Allowance sending_{kMessageBytesASecond, kMessageBytesASecond / 8};

  std::map<uint32_t, Segment> early_;
  uint32_t expected_ = 0;
  Packet begun_;
  bool is_too_long_ = false;
  std::vector<Packet> whole_;
  Allowance taking_{kMessageBytesASecond, kMessageBytesASecond};
};

}  // namespace mvd
