// The sending end of an RTP link: pacing, repair, and what to ask of the encoder. It has no socket
// and no clock; `now` is in seconds. docs/link.md gives the rules.
#pragma once

#include <deque>

#include "link/congestion.h"
#include "link/link_stats.h"
#include "link/path_habits.h"
#include "link/wire/rtcp.h"
#include "sender/link_wish.h"

namespace mvd {

class LinkSender {
 public:
  struct Settings {
    double ceiling = 0;  ///< Bits a second, with every header; 0 does not adapt.
    double floor = 0;
    int fixed_fec = 0;  ///< One packet for this many, whatever the loss; 0 leaves it open.
    bool is_multicast = false;
    bool has_way_back = false;  ///< For sure, however long the first answer takes.
    bool has_sound = false;
    int packet_overhead = kDatagramHeaders;  ///< In bytes.
    uint32_t fec_ssrc = 0;
  };

  /// Of the encoder.
  struct Requests {
    bool keyframe = false;
    std::optional<int64_t> forget;  ///< The picture of this time, and all after it.
  };

  explicit LinkSender(const Settings& settings);
  void set_ceiling(double ceiling);
  void set_has_sound(bool has_sound) { settings_.has_sound = has_sound; }
  void set_camera(CameraState camera) { stats_.camera = camera; }

  /// For each packet of the video, in order. `time` names its picture, which was captured `age`
  /// ago.
  void send(Packet packet, int64_t time, double age, double now);
  /// For what goes by the same link, but not through here.
  void count_other(size_t bytes, double now);
  /// Sound of that timestamp was captured `age` ago.
  void note_sound(uint32_t timestamp, double age, double now);
  void receive(PacketView rtcp, double now);
  /// The network has answered that a packet found no taker.
  void note_refusal(double now);

  /// What is to be sent now. Call it after the others, and every few milliseconds.
  std::vector<Datagram> poll(double now);
  Requests take_requests() { return std::exchange(requests_, {}); }
  /// Once for each cut in rate.
  std::optional<RateCut> take_cut() { return congestion_.take_cut(); }
  LinkWish wish(double now) const;
  LinkStats stats(double now) const;
  /// Whether anything is still to be sent, or to be heard of.
  bool is_busy(double now) const;

 private:
  /// That a report may wait at the receiver.
  static constexpr double kReportSlack = 0.015;
  static constexpr double kLeastBuffer = 0.05;

  enum class State : uint8_t { kQueued, kFlying, kLost, kSettled };
  struct Record {
    Packet bytes;
    int64_t number = 0;
    int64_t picture = 0;  ///< Counted from 0.
    int64_t time = 0;
    uint32_t timestamp = 0;
    PictureKind kind{};  ///< For the first packet of a picture.
    State state = State::kQueued;
    double queued_at = 0;
    double sent_at = 0;  ///< The last time.
    double fec_at = 0;   ///< When the FEC for it left; infinite while that is to come.
    double bits = 0;     ///< With all that was sent since the packet before.
    int sendings = 0;
    bool is_counted = false;  ///< Its first sending is known to have come, or not.
    bool is_wanted = false;   ///< It is to be sent again.
    bool is_abandoned = false;
    bool is_of_keyframe = false;
  };
  /// Nothing is sent until a picture comes that does not need the one of this time.
  struct Break {
    int64_t time;
    uint32_t timestamp;
    bool is_asked = false;
    int pictures_since = 0;
    double ignored_at = INFINITY;  ///< When one came that must have been coded after the request.
  };

  /// What is not known to have come. Both are in seconds beyond the path's own.
  struct Backlog {
    double length = 0;  ///< At the link's rate.
    double age = 0;     ///< Of the oldest packet that has left.
  };

  bool hears(double now) const;
  bool adapts(double now) const;
  bool is_one_way(double now) const;
  bool has_blind_fec(double now) const { return is_one_way(now) && settings_.fixed_fec == 0; }
  double recent_loss(double now) const {
    return lost_.rate(now) / std::max(judged_.rate(now), 1.0);
  }
  /// Whether a lack of reports is likely to be a silence that loses nothing.
  bool holds_packets() const { return path_.holds_packets() && congestion_.is_radio(); }
  bool is_at_brink(double now) const;
  Backlog backlog(double now) const;
  bool is_behind(const Backlog& backlog, double now) const;
  bool is_full(const Backlog& backlog, double now) const;
  /// Whether the link takes more than the ceiling, so that a large picture crosses sooner.
  bool has_room() const { return congestion_.rate() >= settings_.ceiling; }
  double buffer_seconds(bool is_roomy = false) const;
  double wire_bits(size_t bytes) const {
    return 8.0 * static_cast<double>(bytes + settings_.packet_overhead);
  }
  Record* find(int64_t number);

  void take_picture();
  bool is_to_be_shed() const;
  void take_reports(const PacketReports& reports, double now);
  void take_arrival(Record& record, const PacketReports::Arrival& arrival, double time, double now);
  void take_requests_of(const Rtcp& rtcp, double now);
  void repair(double now);
  void give_up(const Record& record);
  void ask_encoder(double now);

  void emit(Port port, Packet bytes, double now);
  bool is_worth_doubling(const Record& record, double now) const;
  void transmit(Record& record, double now);
  void protect(double now);
  int fec_group(double now) const;
  void announce(double now);

  Settings settings_;
  Congestion congestion_;
  uint32_t ssrc_ = 0;
  std::optional<Codec> codec_;
  std::vector<Record> picture_;  // Until its last packet has come.
  std::deque<Record> history_;   // By number, with none missing.
  int64_t next_to_send_ = 0;
  int64_t unsettled_ = 0;  // All before it are settled.
  int64_t pictures_ = 0;
  int64_t whole_pictures_ = 0;  // Of those, all that later ones can do without or have come.
  double arrival_at_ = 0;       // When a packet was last heard to have come.
  std::optional<int64_t> last_sent_;
  std::vector<int64_t> unprotected_;
  uint16_t fec_sequence_ = 0;
  std::optional<Break> break_;
  bool break_took_keyframe_ = false;  // The last one.
  double full_since_ = INFINITY;
  std::vector<Datagram> out_;
  Requests requests_;

  double budget_ = 0;  // Bits.
  double polled_at_ = -INFINITY;
  double bits_since_packet_ = 0;
  int statuses_ = 0;
  double announced_at_ = -INFINITY;
  std::optional<std::pair<uint32_t, double>> sound_clock_;  // A timestamp, and `now` at it.
  double capture_clock_ = 0;                                // `now` at `capture_timestamp_`.
  uint32_t capture_timestamp_ = 0;

  std::optional<uint32_t> receiver_;
  ReceiverStatus receiver_status_{0.1, 0};
  double reported_at_ = -INFINITY;
  double heard_at_ = -INFINITY;
  std::optional<double> unanswered_since_;  // The first packet, or the last refusal.
  double receiver_clock_ = 0;
  double round_trip_ = 0;
  RecentLeast least_round_trip_{15};
  PathHabits path_;
  bool has_asked_ = false;
  bool wants_keyframe_ = false;
  double keyframe_asked_at_ = -INFINITY;

  Meter payload_;
  Meter framing_;  // Headers and FEC, which grow with the payload.
  Meter others_;
  Meter resent_;
  Meter judged_{4};
  Meter lost_{4};
  LinkStats stats_;
};

}  // namespace mvd
