// A link's side of the contract in common/consumer_event.h.
#pragma once

#include <mutex>
#include <utility>

#include "common/consumer_event.h"

namespace mvd::gst {

/// Any thread may call it.
class Announcer {
 public:
  /// `sink` outlives this.
  Announcer(GstPad* sink, bool reports_losses)
      : sink_(sink), consumer_{.reports_losses = reports_losses} {}

  void join() {
    const std::lock_guard lock(mutex_);
    consumer_ = {.reports_losses = consumer_.reports_losses};
  }

  /// While the pad is still active.
  void leave() {
    const std::lock_guard lock(mutex_);
    consumer_.has_left = true;
    push(consumer_);
  }

  /// Speaks if there is news, or it is time to repeat itself. False if no sender heard it then.
  bool tell(const LinkWish& wish, std::optional<int64_t> lost = std::nullopt) {
    const std::lock_guard lock(mutex_);
    const bool is_due = g_get_monotonic_time() - told_at_ > kRepeatMicroseconds;
    if (std::exchange(consumer_.wish, wish) == wish && !lost && !is_due) return true;
    Consumer news = consumer_;
    news.lost = lost;
    return push(news);
  }

  /// For each query at the pad. True if that has answered it.
  bool hear(GstQuery* query) {
    if (GST_QUERY_TYPE(query) == GST_QUERY_CAPS) {
      const std::lock_guard lock(mutex_);
      push(consumer_);
    }
    if (GST_QUERY_TYPE(query) != GST_QUERY_ALLOCATION) return false;
    gst_query_add_allocation_meta(query, consumer_api(), nullptr);
    return true;
  }

 private:
  static constexpr auto kRepeatMicroseconds = static_cast<gint64>(kAnnounceSeconds * 1e6);

  bool push(const Consumer& news) {
    told_at_ = g_get_monotonic_time();
    return gst_pad_push_event(sink_, event_of({id_, news}).release()) != FALSE;
  }

  GstPad* sink_;
  const guint id_ = g_random_int();

  // Held while pushing, so that nothing overtakes the farewell. The sender may answer an event with
  // a query.
  std::recursive_mutex mutex_;
  Consumer consumer_;
  gint64 told_at_ = 0;
};

}  // namespace mvd::gst
