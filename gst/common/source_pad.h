#pragma once

#include <vector>

#include "common/refs.h"

namespace mvd::gst {

/// A source pad whose caps are known only with the first buffer. Events that must follow the caps
/// wait for them. For the streaming thread.
class SourcePad {
 public:
  explicit SourcePad(GstPad* pad) : pad_(pad) {}

  GstPad* get() const { return pad_; }

  /// For an event of any kind but caps.
  bool push(EventRef event) {
    const GstEventType type = GST_EVENT_TYPE(event.get());
    const bool waits = GST_EVENT_IS_SERIALIZED(event.get()) && type != GST_EVENT_STREAM_START &&
                       type != GST_EVENT_FLUSH_STOP && type != GST_EVENT_EOS &&
                       gst_pad_has_current_caps(pad_) == FALSE;
    if (!waits) return gst_pad_push_event(pad_, event.release()) != FALSE;
    if (!GST_EVENT_IS_STICKY(event.get())) return true;
    std::erase_if(waiting_, [&](const EventRef& old) {
      return GST_EVENT_TYPE(old.get()) == type && type != GST_EVENT_CUSTOM_DOWNSTREAM_STICKY;
    });
    waiting_.push_back(std::move(event));
    return true;
  }

  /// A refusal shows in the flow of the next buffer.
  void push_caps(EventRef caps) {
    gst_pad_push_event(pad_, caps.release());
    for (EventRef& event : waiting_) gst_pad_push_event(pad_, event.release());
    waiting_.clear();
  }

  GstFlowReturn push(BufferRef buffer) const { return gst_pad_push(pad_, buffer.release()); }
  void reset() { waiting_.clear(); }

 private:
  GstPad* pad_;
  std::vector<EventRef> waiting_;
};

}  // namespace mvd::gst
