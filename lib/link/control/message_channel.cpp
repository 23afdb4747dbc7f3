#include "link/control/message_channel.h"

#include <algorithm>

namespace mvd {
namespace {

/// As many as a receipt has bits.
constexpr uint32_t kWindow = 32;
constexpr double kMostWaitingCost = 2 * kMessageBytesASecond;
/// A segment is sent again after this, and each time after as much more, up to a second.
constexpr double kRepeatSeconds = 0.1;

size_t cost_of(size_t bytes) { return std::max(bytes, kLeastMessageCost); }

}  // namespace

bool MessageChannel::Allowance::spend(double amount, double now) {
  left_ = std::min(left_ + rate_ * std::max(now - at_, 0.0), most_);
  at_ = std::max(at_, now);
  if (amount > left_) return false;
  left_ -= amount;
  return true;
}

bool MessageChannel::send(PacketView message) {
  if (message.size() > kMostMessageBytes ||
      static_cast<double>(waiting_cost_ + cost_of(message.size())) > kMostWaitingCost) {
    return false;
  }
  do {
    const PacketView part = message.first(std::min(message.size(), kMostSegmentBytes));
    message = message.subspan(part.size());
    outgoing_.push_back({{next_number_++, message.empty(), {part.begin(), part.end()}}});
    waiting_cost_ += cost_of(part.size());
  } while (!message.empty());
  return true;
}

std::vector<MessageChannel::Segment> MessageChannel::due(double now) {
  std::vector<Segment> segments;
  for (size_t k = 0; k < std::min<size_t>(outgoing_.size(), kWindow); ++k) {
    Outgoing& each = outgoing_[k];
    if (each.has_come || now < each.due_at) continue;
    if (!sending_.spend(static_cast<double>(cost_of(each.segment.bytes.size())), now)) break;
    each.due_at = now + std::min(++each.sendings * kRepeatSeconds, 1.0);
    segments.push_back(each.segment);
  }
  return segments;
}

void MessageChannel::take(const Receipt& receipt) {
  for (Outgoing& each : outgoing_) {
    if (each.sendings == 0) break;
    const auto ahead = static_cast<int32_t>(each.segment.number - receipt.next);
    each.has_come |= ahead < 0 || (ahead < int32_t{kWindow} && (receipt.later >> ahead & 1) != 0);
  }
  for (; !outgoing_.empty() && outgoing_.front().has_come; outgoing_.pop_front())
    waiting_cost_ -= cost_of(outgoing_.front().segment.bytes.size());
}

void MessageChannel::take(Segment segment, double now) {
  if (segment.number - expected_ >= kWindow || early_.contains(segment.number) ||
      !taking_.spend(static_cast<double>(cost_of(segment.bytes.size())), now)) {
    return;
  }
  const uint32_t number = segment.number;
  early_[number] = std::move(segment);
  for (; early_.contains(expected_); early_.erase(expected_++)) {
    const Segment& next = early_[expected_];
    is_too_long_ |= begun_.size() + next.bytes.size() > kMostMessageBytes;
    if (!is_too_long_) begun_.insert(begun_.end(), next.bytes.begin(), next.bytes.end());
    if (!next.is_last) continue;
    Packet message = std::exchange(begun_, {});
    if (!std::exchange(is_too_long_, false)) whole_.push_back(std::move(message));
  }
}

MessageChannel::Receipt MessageChannel::receipt() const {
  Receipt made{expected_};
  for (const auto& each : early_) made.later |= 1U << (each.first - expected_);
  return made;
}

}  // namespace mvd
