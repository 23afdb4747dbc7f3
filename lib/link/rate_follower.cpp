#include "link/rate_follower.h"

#include "link/wire/rtp.h"

namespace mvd {
namespace {

/// With an extension and SRTP's tag.
constexpr double kHeaderBits = 8.0 * (kDatagramHeaders + kRtpHeader + 18);
constexpr double kLeastPayloadShare = 0.5;
constexpr double kSilentSeconds = 1.5;
constexpr int kBufferMs = 150;
constexpr double kBurstSeconds = 0.005;
/// Beyond the round trip: the buffer, and the longest that a browser keeps its report.
constexpr double kFullSeconds = 0.4;
/// A receiver tells of a lost packet only once another has come, so a full link gets one this
/// often.
constexpr double kProbeSeconds = 0.5;
constexpr size_t kMostUnreported = 16384;

}  // namespace

double RateFollower::send(size_t bytes, double now) {
  if (ceiling_ == 0 || !std::isfinite(heard_at_)) return 0;
  const double leaves = std::max(free_at_, now - kBurstSeconds);
  free_at_ = leaves + (8.0 * static_cast<double>(bytes) + kHeaderBits) / congestion_.pace();
  if (unreported_.size() < kMostUnreported) unreported_.push_back(std::max(leaves, now));
  return std::max(leaves - now, 0.0);
}

void RateFollower::take(std::span<const Report> reports, double now) {
  for (const auto& [sent, arrived, bytes] : reports) {
    const double payload = 8.0 * static_cast<double>(bytes);
    const double gap = std::clamp(sent - last_sent_.value_or(sent), 0.0, kSilentSeconds);
    last_sent_ = sent;
    while (!unreported_.empty() && unreported_.front() <= sent) unreported_.pop_front();
    payload_.add(payload, now);
    headers_.add(kHeaderBits, now);
    judged_.add(1, now);
    ++stats_.packets;
    if (arrived) {
      congestion_.delivered(sent, *arrived, payload + kHeaderBits + gap * others_, now);
      round_trip_.add(now - sent, now);
      heard_at_ = now;
    } else {
      congestion_.lost(now);
      lost_.add(1, now);
      ++stats_.lost;
    }
  }
  if (ceiling_ > 0 && std::isfinite(heard_at_)) congestion_.update(round_trip_.get(), now);
}

LinkWish RateFollower::wish(double now) const {
  if (ceiling_ == 0 || !std::isfinite(heard_at_)) return {};
  const double share = payload_.rate(now) / std::max(payload_.rate(now) + headers_.rate(now), 1.0);
  const double left =
      std::max(congestion_.rate() - others_, kLeastPayloadShare * congestion_.rate());
  return {.kbit_rate = in_steps(left * std::max(share, kLeastPayloadShare) / 1000),
          .buffer_ms = kBufferMs,
          .is_full = !unreported_.empty() && now - free_at_ < kProbeSeconds &&
                     now - unreported_.front() > round_trip_.get() + kFullSeconds};
}

LinkStats RateFollower::stats(double now) const {
  LinkStats stats = stats_;
  stats.bit_rate = payload_.rate(now) + headers_.rate(now) + others_;
  stats.capacity = congestion_.rate();
  stats.loss = lost_.rate(now) / std::max(judged_.rate(now), 1.0);
  stats.round_trip = now - heard_at_ < kSilentSeconds ? round_trip_.get() : 0;
  return stats;
}

}  // namespace mvd
