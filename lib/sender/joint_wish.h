// How the wishes of several links become one.
#pragma once

#include "sender/link_wish.h"

namespace mvd {

/// 0 is no wish.
template <class T>
bool is_stricter(T wish, T than) {
  return wish > 0 && (than == 0 || wish < than);
}

/// What to `join` wishes to. The flags that need every link can hold only if `knows_all` of them.
inline LinkWish joint_wish(bool knows_all) {
  return {.is_full = knows_all,
          .asks_for_keyframes = knows_all,
          .is_behind = knows_all,
          .is_wide = knows_all};
}

inline void join(LinkWish& all, const LinkWish& wish) {
  if (is_stricter(wish.kbit_rate, all.kbit_rate)) all.kbit_rate = wish.kbit_rate;
  if (is_stricter(wish.buffer_ms, all.buffer_ms)) all.buffer_ms = wish.buffer_ms;
  all.is_full &= wish.is_full;
  all.is_behind &= wish.is_behind || wish.is_full;
  all.asks_for_keyframes &= wish.asks_for_keyframes;
  all.is_wide &= wish.is_wide;
  all.is_one_way |= wish.is_one_way;
}

}  // namespace mvd
