// What a LinkSender asks of the encoder: its rate and buffer, and when to squeeze or skip frames.
#include "link/link_sender.h"

namespace mvd {
namespace {

/// With no report for this long, the link is forgotten.
constexpr double kForgottenSeconds = 10;
/// Hosts refuse packets no more than once a second.
constexpr double kOneWaySeconds = 2.5;
/// Of the rate: what headers and FEC leave on a one-way link, and the least on any.
constexpr double kBlindPayloadShare = 0.72;
constexpr double kLeastPayloadShare = 0.5;

// The encoder's buffer, as shares of the receiver's latency: on a link with no room, and with some.
constexpr double kBufferShare = 0.9;
constexpr double kRoomyShare = 1.1;
constexpr double kMostBuffer = 0.6;
constexpr double kBufferStep = 0.01;
/// Of the buffer: the most that repairs or silences take, and what another flow's queue does.
constexpr double kMostTaken = 0.04;
constexpr double kRivalTaken = 0.05;
/// A picture waits for the repair of any of about this many.
constexpr double kPacketsAtRisk = 20;
/// A link is wide if it takes packets this many times as fast as the rate.
constexpr double kWidePace = 5;

/// Beyond the encoder's buffer: where frames are squeezed, and where they are skipped.
constexpr double kBehindSeconds = 0.015;
constexpr double kFullSeconds = 0.04;
/// A queue drains if a packet has been heard to leave it within this, and so much of a full one is
/// left at most.
constexpr double kDrainingSeconds = 0.06;
constexpr double kDrainedShare = 0.8;
/// Frames are squeezed too once a packet's report is this much later than others lately were. A
/// link with room catches up by itself after a short silence.
constexpr double kOverdueSeconds = 0.02;
constexpr double kRoomyOverdue = 0.07;
/// No smaller picture shortens a queue that has stood for so long: it is another's.
constexpr double kStoodSeconds = 1;
/// In a silence that loses nothing, squeezed pictures go on for this long. Those of its last
/// moments are then on time.
constexpr double kLongestHold = 1;

/// x264 keeps 16 pictures. Two are for the next instant, and another may be on its way to us.
constexpr int kMostForgotten = 14;
constexpr int kBrinkPictures = 11;

}  // namespace

bool LinkSender::adapts(double now) const {
  return settings_.ceiling > 0 && now - reported_at_ < kForgottenSeconds;
}

/// A receiver that has once been heard has a way back, however long an outage lasts.
bool LinkSender::is_one_way(double now) const {
  if (settings_.has_way_back || (settings_.ceiling == 0 && settings_.fixed_fec == 0)) return false;
  return settings_.is_multicast ||
         (std::isinf(heard_at_) && now - unanswered_since_.value_or(now) > kOneWaySeconds);
}

/// Once FEC is sent, a refusal may be of that alone, and would start and stop it in turns.
void LinkSender::note_refusal(double now) {
  if (!is_one_way(now)) unanswered_since_ = now;
}

double LinkSender::buffer_seconds(bool is_roomy) const {
  const double share = is_roomy ? kRoomyShare : kBufferShare;
  return std::clamp(share * receiver_status_.latency, kLeastBuffer, kMostBuffer);
}

/// Nothing gets through, and with a few pictures more the encoder could no longer go back to the
/// last that did. So it waits, while the oldest packet is sent again and again.
bool LinkSender::is_at_brink(double now) const {
  const int64_t unheard = pictures_ - whole_pictures_;
  return !holds_packets() && unheard >= kBrinkPictures && unheard <= kMostForgotten &&
         unsettled_ < next_to_send_ && now - arrival_at_ > kFullSeconds;
}

LinkSender::Backlog LinkSender::backlog(double now) const {
  if (!adapts(now) || !hears(now) || history_.empty()) return {};
  double bits = 0;
  double oldest = now;
  for (auto each = history_.begin() + std::max<int64_t>(unsettled_ - history_.front().number, 0);
       each != history_.end(); ++each) {
    if (each->state != State::kQueued && each->state != State::kFlying) continue;
    bits += wire_bits(each->bytes.size());
    if (each->state == State::kFlying) oldest = std::min(oldest, each->sent_at);
  }
  const double path =
      kReportSlack + (congestion_.is_competing() ? round_trip_ : least_round_trip_.get());
  return {bits / congestion_.rate() - path, now - oldest - path};
}

bool LinkSender::is_behind(const Backlog& backlog, double now) const {
  const auto [length, age] = backlog;
  const bool stands =
      !congestion_.is_competing() && congestion_.queued_seconds(now) > kStoodSeconds;
  const double standing = stands ? round_trip_ - least_round_trip_.get() : 0;
  return age > (has_room() ? kRoomyOverdue : kOverdueSeconds) + path_.report_lateness(now) +
                   standing ||
         length > buffer_seconds(has_room()) + kBehindSeconds;
}

bool LinkSender::is_full(const Backlog& backlog, double now) const {
  if (adapts(now) && hears(now) && is_at_brink(now)) return true;
  const auto [length, age] = backlog;
  // What the encoder's buffer allows must not fill it, however long the latency.
  const double most =
      std::max(buffer_seconds() + kFullSeconds, buffer_seconds(has_room()) + kBehindSeconds);
  if (length > most) return true;
  // A queue that drains is old to its last packet, but a new picture waits only for what is left.
  const bool drains = now - arrival_at_ < kDrainingSeconds && length < kDrainedShare * most;
  return !drains && age > (holds_packets() ? kLongestHold : buffer_seconds() + kFullSeconds);
}

LinkWish LinkSender::wish(double now) const {
  LinkWish wish;
  wish.asks_for_keyframes =
      has_asked_ && !settings_.is_multicast && now - heard_at_ < kForgottenSeconds;
  wish.is_one_way = is_one_way(now);
  if (has_blind_fec(now)) wish.kbit_rate = in_steps(kBlindPayloadShare * settings_.ceiling / 1000);
  if (!adapts(now)) return wish;
  const double share = payload_.rate(now) / std::max(payload_.rate(now) + framing_.rate(now), 1.0);
  const double left = std::max(congestion_.rate() - others_.rate(now) - resent_.rate(now),
                               kLeastPayloadShare * congestion_.rate());
  wish.kbit_rate = in_steps(left * std::max(share, kLeastPayloadShare) / 1000);
  // Repairs take their part of the latency, in steps, lest the encoder be stirred. On a link with
  // room they take less, but silences do too, since the short ones squeeze nothing there.
  const double repairs = std::min(congestion_.loss(now) * kPacketsAtRisk * round_trip_, kMostTaken);
  const double silences = congestion_.is_radio() ? kMostTaken : 0;
  const double roomy = std::max(silences, std::min(repairs, kMostTaken / 2));
  const double taken = congestion_.is_competing() ? kRivalTaken : has_room() ? roomy : repairs;
  wish.buffer_ms = static_cast<int>(
      1000 * std::max(buffer_seconds(has_room()) - std::floor(taken / kBufferStep) * kBufferStep,
                      kLeastBuffer));
  const Backlog ahead = backlog(now);
  wish.is_full = is_full(ahead, now);
  wish.is_wide = has_room() && congestion_.pace() > kWidePace * congestion_.rate();
  wish.is_behind = is_behind(ahead, now);
  return wish;
}

}  // namespace mvd
