#include "link/link_receiver.h"

#include "link/wire/fec.h"

namespace mvd {
namespace {

constexpr double kReportGap = 0.015;
constexpr double kLeastReportGap = 0.005;
/// Each packet is in this many reports, since they get lost too.
constexpr size_t kRepeats = 3;
constexpr double kStatusGap = 0.25;
/// A sender takes a receiver that sends no RTCP for gone.
constexpr double kLongestSilence = 1;
constexpr double kKeyframeGap = 0.25;
/// A sender of ours ends every gap by itself. This is in case it does not.
constexpr double kPatience = 1;
constexpr double kWayBackSeconds = 15;
/// For which a way back is assumed. RTCP is lost too, most of all on a link that is overrun.
constexpr double kFirstHearingSeconds = 4;
constexpr double kLongestPacketGap = 0.1;
/// For which a sender that has been left must be the only one, to be followed again.
constexpr double kReturnSeconds = 1;
constexpr size_t kMostPastSsrcs = 16;
/// Further than this from the last number is another stream with the same SSRC.
constexpr int64_t kMostBehind = 1000;
constexpr int64_t kMostAhead = 3000;
constexpr double kMostLeap = 15;
constexpr size_t kMostFecPackets = 64;
constexpr double kMostResentAge = 3;
constexpr double kNackGap = 0.06;
constexpr int kMostNacks = 4;

}  // namespace

/// A sender that starts again may keep its SSRC, and even come near its last number.
bool LinkReceiver::continues(const Peer& peer, const RtpHeader& header, double now) {
  const int64_t number = unwrap(header.sequence, peer.jitter_buffer.last());
  const int64_t step = number - peer.jitter_buffer.last();
  const double leap = std::abs(seconds_of(unwrap_ticks(header.timestamp, peer.ticks) - peer.ticks));
  const JitterBuffer::Slot* had = peer.jitter_buffer.find(number);
  return step > -kMostBehind && step < kMostAhead && leap < now - peer.heard_at + kMostLeap &&
         (had == nullptr || number_at(had->bytes, 4, 4) == header.timestamp);
}

/// Other programs send a packet again as RFC 4588 says: under another SSRC and payload type, but
/// with its own timestamp. A new sender's would be far from it.
bool LinkReceiver::is_resent(const Peer& peer, const RtpHeader& header, double now) {
  const double age = seconds_of(peer.ticks - unwrap_ticks(header.timestamp, peer.ticks));
  return header.ssrc != peer.stream.ssrc && header.payload_type != peer.stream.payload_type &&
         now - peer.heard_at < kReturnSeconds && std::abs(age) < kMostResentAge;
}

bool LinkReceiver::follow(const RtpHeader& header, double now) {
  if (settings_.payload_type ? header.payload_type != settings_.payload_type
                             : header.payload_type == kSoundPayloadType)
    return false;
  const Codec codec = codec_of(header.payload);
  const bool is_same = peer_ && peer_->stream.ssrc == header.ssrc;
  const bool is_past = is_same || std::find(past_ssrcs_.begin(), past_ssrcs_.end(), header.ssrc) !=
                                      past_ssrcs_.end();
  if (peer_ && is_same && continues(*peer_, header, now)) return true;
  if (peer_) {
    // Another link's repair packets may stray here, but they start no stream.
    PictureKind kind;
    kind.add(header, codec);
    const bool is_new = (is_same || !is_past) &&
                        (kind.has_headers || (!is_same && status_ && status_ssrc_ == header.ssrc));
    if (!is_new && now - peer_->heard_at < (is_same ? settings_.latency : kReturnSeconds))
      return false;
    std::erase(past_ssrcs_, peer_->stream.ssrc);
    past_ssrcs_.push_back(peer_->stream.ssrc);
    if (past_ssrcs_.size() > kMostPastSsrcs) past_ssrcs_.pop_front();
  }
  if (status_ssrc_ != header.ssrc) status_.reset();
  if (peer_) {
    stats_.pictures_dropped += peer_->jitter_buffer.dropped();
    stats_.forgotten += peer_->jitter_buffer.mended();
  }
  video_report_.reset();
  Peer& peer = peer_.emplace(Peer{.stream = {header.ssrc, codec, header.payload_type, ++streams_},
                                  .jitter_buffer = JitterBuffer(codec, header.sequence),
                                  .is_heard_until = now + kFirstHearingSeconds,
                                  .heard_at = now,
                                  .last_arrived = header.sequence - 1,
                                  .next_to_report = header.sequence,
                                  .ticks = header.timestamp});
  if (status_) take_clocks(peer, *status_, status_at_);
  return true;
}

void LinkReceiver::count_lost(int64_t packets, double now) {
  stats_.lost += packets;
  lost_.add(static_cast<double>(packets), now);
  expected_.add(static_cast<double>(packets), now);
}

bool LinkReceiver::take_video(Packet bytes, double now) {
  auto header = read_rtp(bytes);
  if (header && peer_ && is_resent(*peer_, *header, now)) {
    bytes = original_of(*header, peer_->stream.payload_type, peer_->stream.ssrc);
    header = read_rtp(bytes);
    if (!header || !continues(*peer_, *header, now)) return false;
  }
  if (!header || (header->payload.empty() && !peer_) || !follow(*header, now) || !peer_)
    return false;
  Peer& peer = *peer_;
  if (!is_usual(header->payload, peer.stream.codec)) return false;
  // An outage says nothing of the way back.
  if (now - peer.heard_at > kPatience && peer.is_heard_until > peer.heard_at)
    peer.is_heard_until = now + kWayBackSeconds;
  peer.heard_for += std::min(now - std::exchange(peer.heard_at, now), kLongestPacketGap);
  ++stats_.packets;
  peer.ticks = unwrap_ticks(header->timestamp, peer.ticks);
  const int64_t number = unwrap(header->sequence, peer.jitter_buffer.last());
  const int64_t skipped = std::max<int64_t>(number - peer.last_arrived - 1, 0);
  const bool is_late = number <= peer.last_arrived;
  const bool is_urgent = header->marker || skipped > 0 || is_late;
  peer.last_arrived = std::max(peer.last_arrived, number);
  count_lost(skipped, now);
  expected_.add(is_late ? 0 : 1, now);
  if (peer.jitter_buffer.add(number, {std::move(bytes), now}) && is_late) ++stats_.retransmitted;
  if (is_late) peer.next_to_report = std::min(peer.next_to_report, number);
  report_due_ = std::min(report_due_, now + (is_urgent ? 0 : kReportGap));
  return true;
}

/// As with video, the newest sender is followed, and one that was left only once it is alone.
bool LinkReceiver::take_sound(PacketView bytes, double now) {
  const auto header = read_rtp(bytes);
  if (!header) return false;
  if (sound_ssrcs_.empty() || sound_ssrcs_.back() != header->ssrc) {
    const bool is_past =
        std::find(sound_ssrcs_.begin(), sound_ssrcs_.end(), header->ssrc) != sound_ssrcs_.end();
    if (is_past && now - sound_at_ < kReturnSeconds) return false;
    sound_ssrcs_.push_back(header->ssrc);
    if (sound_ssrcs_.size() > kMostPastSsrcs) sound_ssrcs_.pop_front();
  }
  sound_at_ = now;
  return true;
}

void LinkReceiver::take_clocks(Peer& peer, const SenderStatus& status, double at) {
  peer.transit.add(at - seconds_of(unwrap_ticks(status.timestamp, peer.ticks)), at);
  peer.playout.expect(status.timestamp, at);
  if (status.sound_timestamp) peer.playout.relate(status.timestamp, *status.sound_timestamp);
}

void LinkReceiver::take_sender_report(Port port, const SenderReport& report) {
  if (port == Port::kRtcp) video_report_ = report;
  if (port == Port::kRtcp || !video_report_ || !peer_ || status_) return;
  const double later = report.wall_clock - video_report_->wall_clock;
  peer_->playout.relate(
      video_report_->timestamp + static_cast<uint32_t>(std::llround(later * kVideoClock)),
      report.timestamp);
}

void LinkReceiver::take_rtcp(PacketView bytes, double now) {
  const auto rtcp = read_rtcp(bytes);
  if (!rtcp) return;
  rtcp_at_ = now;
  if (!rtcp->sender) return;
  status_ = rtcp->sender;
  status_ssrc_ = rtcp->ssrc;
  status_at_ = now;
  if (!peer_ || peer_->stream.ssrc != rtcp->ssrc) return;
  Peer& peer = *peer_;
  take_clocks(peer, *rtcp->sender, now);
  if (rtcp->sender->hears) peer.is_heard_until = now + kWayBackSeconds;
  if (!rtcp->sender->last_sent) return;
  const int64_t last = unwrap(*rtcp->sender->last_sent, peer.jitter_buffer.last());
  if (last > peer.last_arrived && last - peer.jitter_buffer.last() < kMostAhead) {
    peer.jitter_buffer.expect(last, now);
    count_lost(last - std::exchange(peer.last_arrived, last), now);
  }
  report_due_ = now;
}

bool LinkReceiver::receive(Port port, Packet bytes, double now) {
  bits_.add(8.0 * static_cast<double>(bytes.size() + settings_.packet_overhead), now);
  if (port == Port::kVideo) return take_video(std::move(bytes), now);
  if (port == Port::kSound) return take_sound(bytes, now);
  if (port == Port::kRtcp) take_rtcp(bytes, now);
  if (port == Port::kRtcp || port == Port::kSoundRtcp) {
    const auto rtcp = read_rtcp(bytes);
    if (rtcp && rtcp->sender_report) take_sender_report(port, *rtcp->sender_report);
  }
  if (port == Port::kFec && peer_ && coverage_of(bytes)) {
    peer_->fec_packets.push_back(std::move(bytes));
    if (peer_->fec_packets.size() > kMostFecPackets) peer_->fec_packets.pop_front();
  }
  return false;
}

void LinkReceiver::use_fec(Peer& peer, double now) {
  JitterBuffer& jitter_buffer = peer.jitter_buffer;
  std::erase_if(peer.fec_packets, [&](const Packet& fec) {
    const Coverage coverage = coverage_of(fec).value_or(Coverage());
    const int64_t first = unwrap(coverage.first, jitter_buffer.last());
    std::vector<PacketView> others;
    int64_t absent = 0;
    for (int64_t k = 0, number = first; k < coverage.count; ++k, number += coverage.step) {
      const JitterBuffer::Slot* slot = jitter_buffer.find(number);
      if (slot != nullptr) others.emplace_back(slot->bytes);
      if (slot == nullptr) absent = number;
    }
    const int64_t lacking = coverage.count - std::ssize(others);
    if (lacking == 0 || jitter_buffer.has_passed(absent) ||
        absent > jitter_buffer.last() + kMostCovered)
      return true;
    if (lacking > 1) return false;
    auto packet = recover(fec, others, static_cast<uint16_t>(absent), peer.stream.ssrc);
    if (packet && read_rtp(*packet) && jitter_buffer.add(absent, {std::move(*packet), now, true})) {
      ++stats_.fec_repairs;
      peer.next_to_report = std::min(peer.next_to_report, absent);
      report_due_ = now;
    }
    return true;
  });
}

bool LinkReceiver::is_reporting(const Peer& peer) const {
  return status_ && status_ssrc_ == peer.stream.ssrc && status_->wants_reports;
}

bool LinkReceiver::has_way_back(const Peer& peer, double now) const {
  if (!is_reporting(peer))
    return now - rtcp_at_ < kWayBackSeconds || peer.heard_for < kFirstHearingSeconds;
  return now < peer.is_heard_until;
}

PacketReports LinkReceiver::reports(Peer& peer, double now) const {
  const JitterBuffer& jitter_buffer = peer.jitter_buffer;
  peer.report_starts.push_back(std::exchange(peer.next_to_report, jitter_buffer.last() + 1));
  if (peer.report_starts.size() > kRepeats) peer.report_starts.pop_front();
  const auto most = static_cast<int64_t>(kMostReported);
  const int64_t recent = *std::min_element(peer.report_starts.begin(), peer.report_starts.end());
  int64_t needed = jitter_buffer.next();
  while (jitter_buffer.find(needed) != nullptr) ++needed;
  // What was given up is not reported, lest it be sent again.
  int64_t first = needed;
  while (first > std::max(recent, jitter_buffer.last() + 1 - most) &&
         jitter_buffer.find(first - 1) != nullptr)
    --first;
  PacketReports made{peer.stream.ssrc, static_cast<uint16_t>(first), {}, now};
  for (int64_t number = first; number <= std::min(jitter_buffer.last(), first + most - 1);
       ++number) {
    const JitterBuffer::Slot* slot = jitter_buffer.find(number);
    auto& arrival = made.arrivals.emplace_back();
    arrival.received = slot != nullptr;
    if (slot != nullptr && !slot->is_recovered) arrival.ago = now - slot->arrived;
  }
  return made;
}

std::vector<uint16_t> LinkReceiver::missing(Peer& peer, double now) const {
  std::vector<uint16_t> wanted;
  const JitterBuffer& jitter_buffer = peer.jitter_buffer;
  peer.asked.erase(peer.asked.begin(), peer.asked.lower_bound(jitter_buffer.next()));
  const int64_t end =
      std::min(jitter_buffer.last(), jitter_buffer.next() + static_cast<int64_t>(kMostReported));
  for (int64_t number = jitter_buffer.next(); number < end; ++number) {
    if (jitter_buffer.find(number) != nullptr) continue;
    Asked& asked = peer.asked.try_emplace(number, Asked{-INFINITY, 0}).first->second;
    if (asked.times >= kMostNacks ||
        now - asked.at < std::max(kNackGap, settings_.latency / kMostNacks))
      continue;
    asked = {now, asked.times + 1};
    wanted.push_back(static_cast<uint16_t>(number));
  }
  return wanted;
}

LinkReceiver::Output LinkReceiver::poll(double now, bool has_room) {
  if (!peer_) return {};
  Peer& peer = *peer_;
  const bool reporting = is_reporting(peer);
  const bool way_back = has_way_back(peer, now);
  const bool holds = settings_.hold == Hold::kAuto ? way_back : settings_.hold == Hold::kOn;
  const double round_trip = status_ ? status_->round_trip : 0;
  const bool may_be_ours = reporting || std::isinf(rtcp_at_);
  const double patience =
      settings_.latency + (holds && may_be_ours && way_back ? kPatience + round_trip : 0);
  // Our keyframes always have headers, and side data with them that no SDP file holds.
  const bool needs_headers = !settings_.knows_headers || status_;
  const JitterBuffer::Policy policy{holds, settings_.latency, patience, has_room, needs_headers};
  use_fec(peer, now);
  Output output{peer.jitter_buffer.take(policy, now), {}};
  for (const PicturePackets& picture : output.pictures) {
    peer.playout.note_picture(picture.timestamp, picture.first_arrival);
    if (!status_ || !std::isfinite(peer.transit.get())) continue;
    // The path is added later, since the first pictures come before it is known.
    const double captured =
        peer.transit.get() + seconds_of(unwrap_ticks(picture.timestamp, peer.ticks));
    delay_ += (now - captured - delay_) * (delay_ == 0 ? 1 : 0.05);
  }

  Rtcp rtcp;
  rtcp.ssrc = settings_.own_ssrc;
  rtcp.media_ssrc = peer.stream.ssrc;
  // A first keyframe may still be on its way.
  const bool is_stuck = has_room && peer.jitter_buffer.is_broken() &&
                        now - peer.heard_at < kPatience &&
                        (!output.pictures.empty() || peer.jitter_buffer.dropped() > 0);
  if ((wants_keyframe_ || is_stuck) && now - keyframe_asked_at_ > kKeyframeGap + 2 * round_trip &&
      std::isfinite(rtcp_at_)) {
    rtcp.wants_keyframe = true;
    wants_keyframe_ = false;
    keyframe_asked_at_ = now;
    ++stats_.keyframe_requests;
  }
  if (!reporting) rtcp.nacks = missing(peer, now);
  if (reporting && now >= report_due_ && now - reported_at_ >= kLeastReportGap) {
    rtcp.reports = reports(peer, now);
    report_due_ = INFINITY;
    reported_at_ = now;
    if (now - status_sent_at_ > kStatusGap || !status_ || !status_->hears) {
      rtcp.receiver = {settings_.latency, stats(now).delay};
      status_sent_at_ = now;
    }
  }
  const bool is_due = now - answered_at_ > kLongestSilence && now - peer.heard_at < kWayBackSeconds;
  if (rtcp.reports || rtcp.wants_keyframe || !rtcp.nacks.empty() || is_due) {
    output.rtcp = write_rtcp(rtcp);
    answered_at_ = now;
  }
  return output;
}

LinkStats LinkReceiver::stats(double now) const {
  LinkStats stats = stats_;
  stats.bit_rate = bits_.rate(now);
  stats.loss = lost_.rate(now) / std::max(expected_.rate(now), 1.0);
  if (status_ && now - status_at_ < kPatience) {
    stats.capacity = status_->bit_rate;
    stats.camera = status_->camera;
    stats.round_trip = status_->hears ? status_->round_trip : 0;
    stats.delay =
        delay_ == 0 ? 0 : std::max(delay_ + status_->least_round_trip / 2, 0.0) + output_delay_;
  }
  if (peer_) {
    stats.pictures_dropped += peer_->jitter_buffer.dropped();
    stats.forgotten += peer_->jitter_buffer.mended();
  }
  return stats;
}

}  // namespace mvd
