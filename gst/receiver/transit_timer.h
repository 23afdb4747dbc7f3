// Times one picture now and then on its way between two pads, and tells upstream.
#pragma once

#include <mutex>

#include "common/restoring_event.h"

namespace mvd::gst {

class TransitTimer {
 public:
  /// This outlives the flow at both.
  TransitTimer(GstPad* entry, GstPad* exit) : entry_(entry) {
    gst_pad_add_probe(entry, GST_PAD_PROBE_TYPE_BUFFER, enter, this, nullptr);
    gst_pad_add_probe(exit, GST_PAD_PROBE_TYPE_BUFFER, leave, this, nullptr);
  }
  TransitTimer(const TransitTimer&) = delete;
  TransitTimer& operator=(const TransitTimer&) = delete;

 private:
  static constexpr gint64 kGapMicroseconds = G_USEC_PER_SEC / 2;

  static GstPadProbeReturn enter(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
    auto& self = *static_cast<TransitTimer*>(data);
    const std::lock_guard lock(self.mutex_);
    if (const gint64 now = g_get_monotonic_time(); now - self.entered_at_ > kGapMicroseconds) {
      self.timed_ = GST_BUFFER_PTS(GST_PAD_PROBE_INFO_BUFFER(info));
      self.entered_at_ = now;
    }
    return GST_PAD_PROBE_OK;
  }

  /// A picture that is dropped, or is not its instant's first, gives no time.
  static GstPadProbeReturn leave(GstPad* /*pad*/, GstPadProbeInfo* info, gpointer data) {
    auto& self = *static_cast<TransitTimer*>(data);
    std::unique_lock lock(self.mutex_);
    if (!GST_CLOCK_TIME_IS_VALID(self.timed_) ||
        self.timed_ != GST_BUFFER_PTS(GST_PAD_PROBE_INFO_BUFFER(info))) {
      return GST_PAD_PROBE_OK;
    }
    const int64_t taken = (g_get_monotonic_time() - self.entered_at_) * GST_USECOND;
    lock.unlock();
    gst_pad_push_event(self.entry_, restoring_event(taken).release());
    return GST_PAD_PROBE_OK;
  }

  GstPad* entry_;
  std::mutex mutex_;
  GstClockTime timed_ = GST_CLOCK_TIME_NONE;
  gint64 entered_at_ = 0;
};

}  // namespace mvd::gst
