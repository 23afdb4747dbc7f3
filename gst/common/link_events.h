// The events and the query that go upstream from a link to the sender.
#pragma once

#include "common/refs.h"
#include "sending/feedback.h"

namespace mvd::gst {

constexpr const char* kLinkSinkType = "GstMvdRtpSink";
/// mvdenc sets its field "bitrate", which is 0 where it does not keep to one.
constexpr const char* kBitrateQuery = "mvd-bitrate";

inline EventRef wish_event(guint link, const LinkWish& wish) {
  return EventRef(gst_event_new_custom(
      GST_EVENT_CUSTOM_UPSTREAM,
      gst_structure_new("mvd-link", "link", G_TYPE_UINT, link, "bitrate", G_TYPE_DOUBLE,
                        wish.kbit_rate, "buffer", G_TYPE_INT, wish.buffer_ms, "full",
                        G_TYPE_BOOLEAN, static_cast<gboolean>(wish.is_full), "asks-for-keyframes",
                        G_TYPE_BOOLEAN, static_cast<gboolean>(wish.asks_for_keyframes), nullptr)));
}

inline EventRef forget_event(int64_t running_time) {
  return EventRef(gst_event_new_custom(GST_EVENT_CUSTOM_UPSTREAM,
                                       gst_structure_new("mvd-forget", "running-time", G_TYPE_INT64,
                                                         gint64{running_time}, nullptr)));
}

/// False for any other event.
inline bool take_link_event(GstEvent* event, Feedback& feedback) {
  const GstStructure* fields = gst_event_get_structure(event);
  if (gint64 time = 0; gst_event_has_name(event, "mvd-forget") != FALSE &&
                       gst_structure_get_int64(fields, "running-time", &time) != FALSE) {
    feedback.want_forget(time + gst_event_get_running_time_offset(event));
    return true;
  }
  if (gst_event_has_name(event, "mvd-link") == FALSE) return false;
  guint link = 0;
  LinkWish wish;
  gboolean full = FALSE;
  gboolean asks = FALSE;
  gst_structure_get(fields, "link", G_TYPE_UINT, &link, "bitrate", G_TYPE_DOUBLE, &wish.kbit_rate,
                    "buffer", G_TYPE_INT, &wish.buffer_ms, "full", G_TYPE_BOOLEAN, &full,
                    "asks-for-keyframes", G_TYPE_BOOLEAN, &asks, nullptr);
  wish.is_full = full != FALSE;
  wish.asks_for_keyframes = asks != FALSE;
  feedback.set_wish(link, wish);
  return true;
}

}  // namespace mvd::gst
