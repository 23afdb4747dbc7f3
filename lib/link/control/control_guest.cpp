#include "link/control/control_guest.h"

namespace mvd {
namespace {

constexpr double kDrainSeconds = 1;
/// While a change of mind has no answer.
constexpr double kRepeatSeconds = 0.05;

}  // namespace

void ControlGuest::restart() {
  session_ = {};
  number_ = next_session(number_);
  release_by_.reset();
}

void ControlGuest::count_claim() {
  ++session_.claim;
  session_.answer.reset();
  release_by_.reset();
  owes_answer_ = true;
}

void ControlGuest::claim(std::string token) {
  token_ = std::move(token);
  token_.resize(std::min(token_.size(), kMostTokenBytes));
  wants_control_ = true;
  refusal_.reset();
  release_by_.reset();
}

void ControlGuest::release() {
  wants_control_ = false;
  refusal_.reset();
  session_.pose.reset();
}

bool ControlGuest::set_pose(Pose pose) {
  if (state() != ControlState::kGranted || faulty_field(pose)) return false;
  session_.pose = std::move(pose);
  return true;
}

ControlState ControlGuest::state() const {
  if (!session_.host) return ControlState::kOff;
  if (!wants_control_) return refusal_.value_or(ControlState::kOpen);
  return session_.answer == ControlState::kGranted ? ControlState::kGranted : ControlState::kAsking;
}

bool ControlGuest::is_settled() const {
  return !session_.host || (session_.channel.is_settled() && session_.answer &&
                            wants_control_ == (session_.claim % 2 == 1));
}

void ControlGuest::receive(PacketView rtcp, double now) {
  std::optional<ControlPacket> packet = read_control(rtcp);
  if (!packet || !packet->is_from_host || packet->from == last_host_) return;
  if (session_.host != packet->from) {
    if (session_.host) last_host_ = session_.host;
    restart();
    if (packet->state == ControlState::kOff) return;
    session_.host = packet->from;
    owes_answer_ = true;
  }
  session_.heard_at = now;
  session_.needs_token = packet->needs_token;
  if (packet->to != number_) return;
  const bool is_claimed = session_.claim % 2 == 1;
  // A host that is waiting out a wrong token has not yet judged the claim.
  if (packet->claim == session_.claim && (!is_claimed || packet->state != ControlState::kOpen))
    session_.answer = packet->state;
  if (session_.answer == ControlState::kBusy || session_.answer == ControlState::kRefused) {
    if (std::exchange(wants_control_, false)) refusal_ = session_.answer;
    count_claim();
  }
  session_.channel.take(packet->receipt);
  if (!packet->segment) return;
  owes_answer_ = true;
  session_.channel.take(std::move(*packet->segment), now);
  for (Packet& message : session_.channel.take_messages()) messages_.push_back(std::move(message));
}

std::vector<Packet> ControlGuest::poll(double now) {
  if (session_.host && now - session_.heard_at > kControlLapseSeconds) {
    restart();
    last_host_.reset();
  }
  if (!session_.host) return {};
  if (wants_control_ != (session_.claim % 2 == 1)) {
    release_by_ = release_by_.value_or(now + kDrainSeconds);
    if (wants_control_ || session_.channel.is_settled() || now > release_by_) count_claim();
  }
  ControlPacket status{.from = number_,
                       .to = session_.host.value_or(0),
                       .claim = session_.claim,
                       .receipt = session_.channel.receipt(),
                       .clock_ms = static_cast<uint32_t>(std::llround(1000 * now))};
  if (state() == ControlState::kAsking && session_.needs_token) status.token = token_;
  if (session_.pose && now - posed_at_ >= kLeastPoseGap) {
    status.pose = std::exchange(session_.pose, std::nullopt);
    posed_at_ = now;
  }
  std::vector<MessageChannel::Segment> segments = session_.channel.due(now);
  const double gap = session_.answer ? kControlBeatSeconds : kRepeatSeconds;
  if (!owes_answer_ && !status.pose && segments.empty() && now - spoke_at_ < gap) return {};
  spoke_at_ = now;
  owes_answer_ = false;
  return write_with_segments(std::move(status), std::move(segments));
}

}  // namespace mvd
