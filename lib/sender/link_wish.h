// What the links that carry a stream ask of its sender.
#pragma once

#include <cmath>
#include <cstdint>
#include <map>

#include "sender/chooser/demand.h"

namespace mvd {

struct LinkWish {
  double kbit_rate = 0;  ///< The most, for the coded stream; 0 for no wish, as for the next.
  int buffer_ms = 0;
  bool is_full = false;             ///< A new picture would only queue.
  bool asks_for_keyframes = false;  ///< Its receiver has shown that it does.

  bool operator==(const LinkWish&) const = default;
};

/// Rounds a rate down, so that the encoder is not stirred for nothing.
inline double in_steps(double rate) {
  constexpr double kStepsPerDoubling = 32;
  return std::exp2(std::floor(std::log2(rate) * kStepsPerDoubling) / kStepsPerDoubling);
}

/// Who gets the stream.
struct Audience {
  int live = 0;  ///< Destinations, whether or not they have wishes.
  bool has_link = false;
  bool needs_keyframes = false;  ///< There is a recording, or the user has set an interval.
};

/// The stream is coded once, so its rate is the slowest link's; but no link stops it for another.
class LinkWishes {
 public:
  void set(uint32_t link, const LinkWish& wish) { wishes_[link] = {wish, std::nullopt}; }

  /// For the instant at `time`, in nanoseconds. False if it is to be skipped.
  bool apply(const Audience& audience, int64_t time, Demand& demand) {
    int full = 0;
    int asking = 0;
    for (auto& [link, heard] : wishes_) heard.at = heard.at.value_or(time);
    std::erase_if(wishes_, [time](const auto& each) {
      return std::abs(time - each.second.at.value_or(time)) > kLifetime;
    });
    for (const auto& [link, heard] : wishes_) {
      const LinkWish& wish = heard.wish;
      if (wish.kbit_rate > 0) demand.kbit_rate = std::min(demand.kbit_rate, wish.kbit_rate);
      if (wish.buffer_ms > 0 && demand.own)
        demand.own->buffer_ms = std::min(demand.own->buffer_ms, wish.buffer_ms);
      full += wish.is_full ? 1 : 0;
      asking += wish.asks_for_keyframes ? 1 : 0;
    }
    const int all = std::max({audience.live, static_cast<int>(wishes_.size()), 1});
    if (demand.own) {
      demand.own->may_forget = audience.has_link;
      if (asking == all && !audience.needs_keyframes)
        demand.own->key_interval = kLongestKeyInterval;
    }
    return full < all;
  }

 private:
  /// A link repeats its wish, so one that is this old is of a link that has gone.
  static constexpr int64_t kLifetime = 2'000'000'000;

  struct Heard {
    LinkWish wish;
    std::optional<int64_t> at;
  };
  std::map<uint32_t, Heard> wishes_;
};

}  // namespace mvd
