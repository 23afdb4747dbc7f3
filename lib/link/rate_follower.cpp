#include "link/rate_follower.h"

#include "link/wire/rtp.h"

namespace mvd {
namespace {

/// With an extension and SRTP's tag.
constexpr double kHeaderBits = 8.0 * (kDatagramHeaders + kRtpHeader + 18);
constexpr double kLeastPayloadShare = 0.5;
constexpr double kSilentSeconds = 1.5;
constexpr int kBufferMs = 150;

}  // namespace

void RateFollower::take(std::span<const Report> reports, double now) {
  for (const auto& [sent, arrived, bytes] : reports) {
    const double payload = 8.0 * static_cast<double>(bytes);
    const double gap = std::clamp(sent - last_sent_.value_or(sent), 0.0, kSilentSeconds);
    last_sent_ = sent;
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
          .buffer_ms = kBufferMs};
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
