// The receiving end of an RTP link: repair, reports and requests. It has no socket and no clock;
// `now` is in seconds. docs/link.md gives the rules.
#pragma once

#include <deque>

#include "link/jitter_buffer.h"
#include "link/link_stats.h"
#include "link/meter.h"
#include "link/playout.h"
#include "link/wire/rtcp.h"

namespace mvd {

enum class Hold : uint8_t { kAuto, kOn, kOff };

class LinkReceiver {
 public:
  struct Settings {
    double latency = 0.1;
    Hold hold = Hold::kAuto;
    uint32_t own_ssrc = 1;
    std::optional<int> payload_type;  ///< Else any but that of our sound.
    int packet_overhead = kDatagramHeaders;
    bool knows_headers = false;  ///< The decoder has them, as from an SDP file.
  };
  struct Stream {
    uint32_t ssrc;
    Codec codec;
    int payload_type;
    uint32_t serial;  ///< Another for each stream, even where an SSRC comes again.
  };
  struct Output {
    std::vector<PicturePackets> pictures;
    Packet rtcp;  ///< For the sender; often empty.
  };

  explicit LinkReceiver(const Settings& settings) : settings_(settings) {}

  /// True for video or sound that is of the sender that it follows.
  bool receive(Port port, Packet bytes, double now);
  /// Call it after packets have come, and every few milliseconds. With no room, pictures are
  /// dropped.
  Output poll(double now, bool has_room = true);
  void ask_for_keyframe() { wants_keyframe_ = true; }
  /// From here to the output, for the delay that both ends show.
  void set_output_delay(double seconds) { output_delay_ = seconds; }

  /// Of the newest sender.
  std::optional<Stream> stream() const {
    return peer_ ? std::optional(peer_->stream) : std::nullopt;
  }
  /// Null until there is a sender.
  const Playout* playout() const { return peer_ ? &peer_->playout : nullptr; }
  /// Empty unless the sender is one of ours that says.
  const std::optional<SenderStatus>& sender_status() const { return status_; }
  LinkStats stats(double now) const;

 private:
  struct Asked {
    double at;
    int times;
  };
  /// All that starts again with a new sender.
  struct Peer {
    Stream stream;
    JitterBuffer jitter_buffer;
    double is_heard_until;  ///< By the sender, as far as is known.
    double heard_at;
    int64_t last_arrived;  ///< Or should have.
    double heard_for = 0;  ///< Not counting outages.
    std::deque<Packet> fec_packets{};
    std::map<int64_t, Asked> asked{};
    std::deque<int64_t> report_starts{};
    int64_t next_to_report = 0;
    Playout playout{};
    RecentLeast transit{10};  ///< Our clock, less the sender's timestamps as seconds.
    int64_t ticks = 0;        ///< The newest timestamp, unwrapped.
  };

  void count_lost(int64_t packets, double now);
  bool take_video(Packet bytes, double now);
  bool take_sound(PacketView bytes, double now);
  void take_rtcp(PacketView bytes, double now);
  static void take_clocks(Peer& peer, const SenderStatus& status, double at);
  void take_sender_report(Port port, const SenderReport& report);
  static bool continues(const Peer& peer, const RtpHeader& header, double now);
  static bool is_resent(const Peer& peer, const RtpHeader& header, double now);
  bool follow(const RtpHeader& header, double now);
  void use_fec(Peer& peer, double now);
  bool is_reporting(const Peer& peer) const;
  bool has_way_back(const Peer& peer, double now) const;
  PacketReports reports(Peer& peer, double now) const;
  std::vector<uint16_t> missing(Peer& peer, double now) const;

  Settings settings_;
  std::optional<Peer> peer_;
  std::deque<uint32_t> past_ssrcs_;
  uint32_t streams_ = 0;
  std::deque<uint32_t> sound_ssrcs_;  // The last is being followed.
  double sound_at_ = 0;
  std::optional<SenderStatus> status_;
  uint32_t status_ssrc_ = 0;
  double status_at_ = 0;
  std::optional<SenderReport> video_report_;
  double rtcp_at_ = -INFINITY;

  double report_due_ = INFINITY;
  double reported_at_ = -INFINITY;
  double answered_at_ = -INFINITY;
  double status_sent_at_ = -INFINITY;
  double keyframe_asked_at_ = -INFINITY;
  bool wants_keyframe_ = false;
  double delay_ = 0;
  double output_delay_ = 0;
  Meter bits_;
  Meter expected_{4};
  Meter lost_{4};
  LinkStats stats_;
};

}  // namespace mvd
