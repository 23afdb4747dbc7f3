// The consumers are taken from the fastest down. One that is more than twice as slow as the first
// of its encode opens the next. Where the limit does not allow for all, the widest gaps count. A
// consumer goes back only once it has been much closer for a while, since each move costs a
// keyframe.
#include "sender/encodes.h"

#include <algorithm>
#include <cmath>

#include "image/error.h"

namespace mvd {
namespace {

constexpr double kApart = 2;
constexpr double kTogether = 1.4;
constexpr double kMemorySeconds = 1;
/// A new link starts at the ceiling, whatever it can carry.
constexpr double kUnknownSeconds = 1;
constexpr double kLeastStaySeconds = 5;
constexpr double kLapseSeconds = 2;
constexpr double kLongestStep = 0.5;

}  // namespace

Feedback& Encodes::feedback_of(int encode) const {
  return (encode == 0 ? main_ : lower_.at(encode))->feedback();
}

void Encodes::hear(uint32_t id, const Consumer& consumer) {
  const std::lock_guard lock(mutex_);
  Member& member = members_[id];
  // The others do not slow down for one who may be about to get another encode.
  Consumer told = consumer;
  if (consumer.takes_encodes && member.known_seconds <= kUnknownSeconds && has_audience_)
    told.wish.kbit_rate = 0;
  feedback_of(member.encode).hear(id, told);
  member.consumer = consumer;
  member.consumer.lost.reset();
  member.consumer.wants_keyframe = false;
  member.silent_seconds = 0;
  if (consumer.has_left) members_.erase(id);
}

void Encodes::age(double seconds, double kbit_rate) {
  for (auto& [id, member] : members_) {
    const double wished = member.consumer.wish.kbit_rate;
    const double now = wished > 0 ? std::min(wished, kbit_rate) : kbit_rate;
    const double share = member.kbit_rate == 0 ? 1 : std::min(seconds / kMemorySeconds, 1.0);
    member.kbit_rate = std::pow(now, share) * std::pow(member.kbit_rate, 1 - share);
    for (double* age : {&member.known_seconds, &member.stayed_seconds, &member.silent_seconds})
      *age += seconds;
  }
  std::erase_if(members_, [](const auto& each) {
    return each.second.silent_seconds > kLapseSeconds && each.second.consumer.wish != LinkWish();
  });
}

/// For those who can take only the main encode; 0 if they leave its rate to the others.
double Encodes::rate_of_those_who_stay(double kbit_rate, const Limit& limit) const {
  bool has_recording = main_->feedback().has_unannounced();
  bool has_only_viewers = true;
  double slowest = INFINITY;
  for (const auto& [id, member] : members_) {
    has_only_viewers &= !member.consumer.takes_encodes || member.consumer.role == Role::kViewer;
    if (member.consumer.takes_encodes) continue;
    has_recording |= member.consumer.wish == LinkWish();
    if (member.consumer.wish.kbit_rate > 0) slowest = std::min(slowest, member.kbit_rate);
  }
  if (std::isfinite(slowest)) return slowest;
  return has_recording && (limit.spares_recordings || has_only_viewers) ? kbit_rate : 0;
}

void Encodes::move(uint32_t id, Member& member, int encode) {
  if (encode > 0 && !lower_.contains(encode)) {
    lower_[encode] = std::make_shared<Sender>(threads_);
    feedback_of(encode).set_unannounced(false);
  }
  feedback_of(member.encode).hear(id, {.has_left = true});
  feedback_of(encode).hear(id, member.consumer);
  feedback_of(encode).want_keyframe({"a consumer has moved to this encode"});
  member.encode = encode;
  member.stayed_seconds = 0;
  decisions_.push_back(text("consumer ", id, " moves to encode ", encode, ": it takes ",
                            std::lround(member.kbit_rate), " kbit/s"));
}

/// Whether each opens another encode. `top` is the rate of any who are before them all.
std::vector<bool> Encodes::boundaries(const std::vector<std::pair<double, uint32_t>>& ranked,
                                      double top, int most) const {
  std::vector<std::pair<double, size_t>> gaps;
  double before = top;
  int encode_before = 0;
  for (size_t k = 0; k < ranked.size(); ++k) {
    const double rate = ranked[k].first;
    const Member& member = members_.at(ranked[k].second);
    const bool is_below = member.encode > encode_before;
    const double apart = !is_below                                   ? kApart
                         : member.stayed_seconds < kLeastStaySeconds ? 1
                                                                     : kTogether;
    const bool is_far = rate * apart <= top;
    if (is_far) gaps.emplace_back(before / rate / apart, k);
    if (is_far || top == 0) top = rate;
    before = rate;
    encode_before = member.encode;
  }
  std::ranges::sort(gaps, std::greater());
  gaps.resize(std::min<size_t>(gaps.size(), most));
  std::vector<bool> opens(ranked.size());
  for (const auto& [width, place] : gaps) opens[place] = true;
  return opens;
}

void Encodes::regroup(int64_t time, double kbit_rate, const Limit& limit) {
  const int64_t step = time - std::exchange(time_, time).value_or(time);
  const std::lock_guard lock(mutex_);
  const bool is_open = kbit_rate > 0 && limit.encodes > 1;
  age(std::clamp(static_cast<double>(step) / 1e9, 0.0, kLongestStep), std::max(kbit_rate, 1.0));
  std::vector<std::pair<double, uint32_t>> movable;
  for (const auto& [id, member] : members_) {
    if (member.consumer.takes_encodes && member.known_seconds > kUnknownSeconds)
      movable.emplace_back(member.kbit_rate, id);
  }
  has_audience_ = is_open && !movable.empty();
  std::ranges::sort(movable, std::greater());
  const std::vector<bool> opens = boundaries(movable, rate_of_those_who_stay(kbit_rate, limit),
                                             is_open ? limit.encodes - 1 : 0);
  int encode = 0;
  for (size_t k = 0; k < movable.size(); ++k) {
    const uint32_t id = movable[k].second;
    encode += opens[k] ? 1 : 0;
    if (Member& member = members_.at(id); member.encode != encode) move(id, member, encode);
  }
  std::erase_if(lower_, [this](const auto& each) {
    return std::ranges::none_of(members_,
                                [&](const auto& one) { return one.second.encode == each.first; });
  });
}

std::map<uint32_t, int> Encodes::places() const {
  const std::lock_guard lock(mutex_);
  std::map<uint32_t, int> all;
  for (const auto& [id, member] : members_) {
    if (member.encode > 0) all[id] = member.encode;
  }
  return all;
}

void Encodes::want_keyframes(const char* reason) const {
  const std::lock_guard lock(mutex_);
  for (const auto& [encode, sender] : lower_) sender->feedback().want_keyframe({reason});
}

std::vector<Encodes::Unit> Encodes::send(const RawInstant& raw, Demand demand,
                                         const FitSettings& fitting) {
  std::unique_lock lock(mutex_);
  const std::map<int, std::shared_ptr<Sender>> senders = lower_;
  lock.unlock();
  // These two are of the main encode's consumers.
  demand.fixed_headers = false;
  demand.links = 0;
  std::vector<Unit> units;
  for (const auto& [encode, sender] : senders) {
    sender->marker().configure(fitting);
    for (Sender::Sent& sent : sender->send(raw, demand))
      units.push_back({encode, std::move(sent.planned), std::move(sent.unit.bytes), sent.keyframe});
    for (const std::string& decision : sender->decisions())
      decisions_.push_back(text("encode ", encode, ": ", decision));
  }
  return units;
}

}  // namespace mvd
