#include "link/control/control_host.h"

namespace mvd {
namespace {

/// After a wrong token, no claim on this link is heard for so long.
constexpr double kPenaltySeconds = 1;
constexpr double kLeastAnswerGap = 0.005;

/// Its time does not tell how much was right.
bool is_same_secret(const std::string& given, const std::string& wanted) {
  size_t difference = given.size() ^ wanted.size();
  for (size_t k = 0; k < wanted.size(); ++k)
    difference |= static_cast<uint8_t>(wanted[k] ^ (k < given.size() ? given[k] : 0));
  return difference == 0;
}

}  // namespace

void ControlHost::stop_poses() {
  if (std::exchange(pose_told_at_, std::nullopt))
    events_.push_back({ControlEvent::Kind::kPosesStopped});
}

void ControlHost::release() {
  session_.pose.reset();
  stop_poses();
  if (std::exchange(session_.state, ControlState::kOpen) != ControlState::kGranted) return;
  events_.push_back({ControlEvent::Kind::kReleased});
  *seat_ = false;
}

void ControlHost::restart() {
  release();
  session_ = {};
  number_ = next_session(number_);
  owes_answer_ = token_.has_value();
}

void ControlHost::set_token(const std::optional<std::string>& token) {
  if (std::exchange(token_, token) != token) restart();
}

void ControlHost::judge(const ControlPacket& packet, double now) {
  if (static_cast<int16_t>(packet.claim - session_.claim) > 0) {
    release();
    session_.claim = packet.claim;
    owes_answer_ = true;
  }
  const bool is_claimed = packet.claim == session_.claim && packet.claim % 2 == 1;
  if (!is_claimed || session_.state != ControlState::kOpen || now < barred_until_) return;
  owes_answer_ = true;
  if (const std::string wanted = token_.value_or("");
      !wanted.empty() && !is_same_secret(packet.token, wanted)) {
    session_.state = ControlState::kRefused;
    barred_until_ = now + kPenaltySeconds;
  } else if (seat_->exchange(true)) {
    session_.state = ControlState::kBusy;
  } else {
    session_.state = ControlState::kGranted;
    events_.push_back({ControlEvent::Kind::kTaken});
  }
}

/// Every packet tells how long the path takes at best, though not by a clock that we share.
void ControlHost::take_pose(ControlPacket& packet, double now) {
  Session& session = session_;
  session.clock += static_cast<int32_t>(packet.clock_ms - session.clock_ms);
  session.clock_ms = packet.clock_ms;
  const double transit = now - static_cast<double>(session.clock) / 1000;
  session.transit.add(transit, now);
  const bool is_late = transit - session.transit.get() > kLateSeconds;
  if (!packet.pose || !is_granted() || is_late || session.clock <= session.pose_clock) return;
  session.pose_clock = session.clock;
  session.pose = std::move(packet.pose);
  session.pose_at = now;
}

void ControlHost::receive(PacketView rtcp, double now) {
  std::optional<ControlPacket> packet = read_control(rtcp);
  if (!packet || packet->is_from_host) return;
  // The answer tells a guest that its session is over.
  owes_answer_ |= packet->to != number_;
  if (!token_ || packet->to != number_) return;
  if (session_.guest && session_.guest != packet->from) return restart();
  if (!std::exchange(session_.guest, packet->from)) {
    session_.claim = packet->claim - 1;
    session_.clock_ms = packet->clock_ms;
  }
  session_.heard_at = now;
  judge(*packet, now);
  take_pose(*packet, now);
  session_.channel.take(packet->receipt);
  if (!packet->segment) return;
  owes_answer_ = true;
  session_.channel.take(std::move(*packet->segment), now);
  for (Packet& message : session_.channel.take_messages()) {
    if (is_granted()) events_.push_back({ControlEvent::Kind::kMessage, {}, std::move(message)});
  }
}

std::vector<Packet> ControlHost::farewell(double now) {
  const bool had_guest = has_guest();
  set_token(std::nullopt);
  owes_answer_ = had_guest;
  spoke_at_ = -INFINITY;
  return poll(now);
}

std::vector<Packet> ControlHost::poll(double now) {
  if (session_.guest && now - session_.heard_at > kControlLapseSeconds) restart();
  // It may have waited in a socket while this end stood still.
  if (now - session_.pose_at > kLateSeconds) session_.pose.reset();
  const double since_pose = now - pose_told_at_.value_or(-INFINITY);
  if (session_.pose && since_pose >= kLeastPoseGap) {
    events_.push_back({ControlEvent::Kind::kPose, std::move(*session_.pose)});
    session_.pose.reset();
    pose_told_at_ = now;
  } else if (since_pose > kStoppedSeconds) {
    stop_poses();
  }
  std::vector<MessageChannel::Segment> segments = session_.channel.due(now);
  const double gap = owes_answer_ ? kLeastAnswerGap : token_ ? kControlBeatSeconds : INFINITY;
  if (segments.empty() && (std::isinf(gap) || now - spoke_at_ < gap)) return {};
  spoke_at_ = now;
  owes_answer_ = false;
  return write_with_segments({.from = number_,
                              .to = session_.guest.value_or(0),
                              .is_from_host = true,
                              .claim = session_.claim,
                              .receipt = session_.channel.receipt(),
                              .state = token_ ? session_.state : ControlState::kOff,
                              .needs_token = !token_.value_or("").empty()},
                             std::move(segments));
}

}  // namespace mvd
