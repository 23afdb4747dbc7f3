#include "link/jitter_buffer.h"

#include <algorithm>

namespace mvd {
namespace {

/// Packets that are kept once given out, for FEC and for reports.
constexpr int64_t kKept = 600;
constexpr int64_t kMostWaiting = 16384;
/// Nothing tells how many packets came before the first that is seen. This many are asked for.
constexpr int64_t kLookBack = 16;
/// A stream with no keyframes, as with intra refresh, goes on at its headers after this long.
constexpr double kKeyframePatience = 2;

RtpHeader header_of(const JitterBuffer::Slot& slot) {
  return read_rtp(slot.bytes).value_or(RtpHeader());
}

}  // namespace

bool JitterBuffer::add(int64_t number, Slot slot) {
  // The very first packets may come out of order.
  if (number < next_ && !has_begun_ && number > next_ - kKept) next_ = number;
  if (number < next_ - kKept) return false;
  expect(number, slot.arrived);
  return slots_.emplace(number, std::move(slot)).second && number >= next_;
}

int64_t JitterBuffer::next() const { return lacks_start_ ? next_ - kLookBack : next_; }

void JitterBuffer::expect(int64_t number, double now) {
  if (number <= last_) return;
  last_ = number;
  noticed_.emplace(number, now);
}

const JitterBuffer::Slot* JitterBuffer::find(int64_t number) const {
  const auto found = slots_.find(number);
  return found == slots_.end() ? nullptr : &found->second;
}

JitterBuffer::Run JitterBuffer::run_at(int64_t first) const {
  Run run{first, first, 0, {}, false};
  for (auto at = slots_.find(first); at != slots_.end() && at->first == run.end && !run.has_end;
       ++at) {
    const RtpHeader header = header_of(at->second);
    if (run.end == first) run.timestamp = header.timestamp;
    run.has_end = header.marker || header.timestamp != run.timestamp;
    if (header.timestamp != run.timestamp) break;
    run.kind.add(header, codec_);
    ++run.end;
  }
  return run;
}

/// Headers and our mending message both stand before a picture's first slice.
bool JitterBuffer::has_start(const Run& run) const {
  const Slot* before = find(run.first - 1);
  return run.kind.has_headers || run.kind.mended_from ||
         (before != nullptr &&
          (header_of(*before).marker || header_of(*before).timestamp != run.timestamp));
}

bool JitterBuffer::is_entry(const Run& run, const Policy& policy, double now) const {
  if (!run.has_end) return false;
  if (!last_whole_) {
    return run.kind.has_headers ||
           (!policy.needs_headers && run.kind.is_keyframe && (!has_begun_ || has_start(run)));
  }
  if (run.kind.has_headers && broken_since_ && now - *broken_since_ > kKeyframePatience)
    return true;
  return has_start(run) && run.kind.follows(*last_whole_);
}

std::optional<JitterBuffer::Run> JitterBuffer::way_past(int64_t gap, bool takes_keyframe,
                                                        const Policy& policy, double now) const {
  for (auto at = slots_.upper_bound(gap); at != slots_.end();) {
    const Run run = run_at(at->first);
    if (is_entry(run, policy, now) && (takes_keyframe || run.kind.mended_from)) return run;
    at = slots_.lower_bound(run.end);
  }
  return std::nullopt;
}

/// No gap shows the loss of a stream's first packets, but a keyframe with no headers does.
bool JitterBuffer::awaits_start(const Policy& policy, double now) const {
  const Slot* first = find(next_);
  if (has_begun_ || !policy.holds || first == nullptr || now - first->arrived > policy.patience ||
      last_ - next_ > kMostWaiting)
    return false;
  const Run run = run_at(next_);
  return !run.kind.has_headers && !run.kind.is_predicted && !is_entry(run, policy, now) &&
         !way_past(run.end - 1, true, policy, now);
}

void JitterBuffer::pass(const Run& run, std::vector<PicturePackets>& out) {
  PicturePackets& picture =
      out.emplace_back(PicturePackets{{}, run.timestamp, slots_.at(run.first).arrived});
  for (int64_t number = run.first; number < run.end; ++number) {
    const Slot& slot = slots_.at(number);
    picture.first_arrival = std::min(picture.first_arrival, slot.arrived);
    set_number(picture.packets.emplace_back(slot.bytes), 2, 2, renumbered_++);
  }
}

std::vector<PicturePackets> JitterBuffer::take(const Policy& policy, double now) {
  std::vector<PicturePackets> out;
  lacks_start_ = awaits_start(policy, now);
  while (next_ <= last_ && !lacks_start_) {
    const Run run = run_at(next_);
    if (run.has_end) {
      if (broken_since_ && is_entry(run, policy, now)) broken_since_.reset();
      if (!policy.has_room) broken_since_ = now;
      if (!broken_since_) last_whole_ = run.timestamp;
      if (policy.has_room && (!broken_since_ || !policy.holds)) {
        pass(run, out);
      } else {
        ++dropped_;
      }
      next_ = run.end;
      has_begun_ = true;
      continue;
    }
    const bool is_overrun = last_ - next_ > kMostWaiting;
    if (run.end > last_ && !is_overrun) break;
    const auto noticed = noticed_.lower_bound(run.end);
    const double waited = noticed == noticed_.end() ? 0 : now - noticed->second;
    const auto way = policy.holds
                         ? way_past(run.end, broken_since_ || waited > policy.latency, policy, now)
                         : std::nullopt;
    if (!way && waited <= policy.patience && !is_overrun) break;
    const auto after = slots_.upper_bound(run.end);
    if (!policy.holds && run.end > run.first) pass(run, out);
    renumbered_ += policy.holds ? 0 : 1;
    dropped_ += policy.holds ? 1 : 0;
    mended_ += way && way->kind.mended_from ? 1 : 0;
    broken_since_ = broken_since_.value_or(now);
    next_ = way ? way->first : after != slots_.end() ? after->first : last_ + 1;
    has_begun_ = true;
  }
  slots_.erase(slots_.begin(), slots_.lower_bound(next_ - kKept));
  noticed_.erase(noticed_.begin(), noticed_.lower_bound(next_));
  return out;
}

}  // namespace mvd
