// Between a consumer's event and the sender's feedback.
#pragma once

#include "common/consumer_event.h"
#include "sender/feedback.h"

namespace mvd::gst {

constexpr const char* kLinkSinkType = "GstMvdRtpSink";

/// False for any other event.
inline bool take_link_event(GstEvent* event, Feedback& feedback) {
  const std::optional<Announcement> heard = announcement_in(event);
  if (!heard) return false;
  if (heard->consumer.lost) feedback.want_forget(*heard->consumer.lost);
  feedback.set_wish(heard->id, heard->consumer.wish);
  return true;
}

}  // namespace mvd::gst
