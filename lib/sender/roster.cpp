#include "sender/roster.h"

#include <algorithm>

#include "sender/joint_wish.h"

namespace mvd {
namespace {

/// In the stream's time. A link that has been silent for so long has gone.
constexpr int64_t kLifetime = 2'000'000'000;

}  // namespace

void Roster::hear(uint32_t id, const Consumer& consumer, bool repeats) {
  if (consumer.has_left) {
    heard_.erase(id);
  } else {
    heard_[id] = {consumer, repeats, std::nullopt};
  }
}

bool Roster::has_link() const {
  return std::any_of(heard_.begin(), heard_.end(), [](const auto& each) {
    return each.second.consumer.reports_losses || each.second.consumer.wish != LinkWish();
  });
}

/// A stream that is not live outruns the repeats. So a recording, which has no wish or fixed
/// headers, counts until it says that it has left.
void Roster::drop_silent(int64_t time) {
  for (auto each = heard_.begin(); each != heard_.end();) {
    auto& [consumer, repeats, at] = each->second;
    at = at.value_or(time);
    const bool lapses = repeats && consumer.wish != LinkWish() && std::abs(time - *at) > kLifetime;
    if (lapses) consumer.wish = {};
    each = lapses && !consumer.fixed_headers ? heard_.erase(each) : std::next(each);
  }
}

JointNeeds Roster::needs(int64_t time, int links) {
  drop_silent(time);
  const bool knows_all =
      links > 0 ? std::ssize(heard_) >= links : !has_unannounced_ && !heard_.empty();
  JointNeeds all{
      .wish = joint_wish(knows_all), .keyframes_can_wait = knows_all, .reports_losses = links > 0};
  for (const auto& [id, heard] : heard_) {
    const LinkWish& wish = heard.consumer.wish;
    if (is_stricter(wish.kbit_rate, all.wish.kbit_rate)) all.slowest = id;
    join(all.wish, wish);
    all.keyframes_can_wait &= wish.asks_for_keyframes || heard.consumer.role == Role::kFile;
    all.reports_losses |= heard.consumer.reports_losses;
    all.profile = std::max(all.profile, heard.consumer.profile);
    all.fixed_headers |= heard.consumer.fixed_headers;
  }
  all.wish.is_behind &= !all.wish.is_full;
  return all;
}

}  // namespace mvd
