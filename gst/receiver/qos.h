// Between the sink's QoS events and the library's Shedder.
#pragma once

#include <mutex>

#include "common/refs.h"
#include "link/shedder.h"

namespace mvd::gst {

/// Any thread may use it.
class Qos {
 public:
  /// `counts` also forgets the counts.
  void reset(bool counts) {
    const std::lock_guard lock(mutex_);
    shedder_ = Shedder();
    if (!counts) return;
    gst_segment_init(&segment_, GST_FORMAT_TIME);
    shown_ = interpolated_ = dropped_ = 0;
  }

  void set_segment(GstEvent* event) {
    const std::lock_guard lock(mutex_);
    gst_event_copy_segment(event, &segment_);
  }

  void report(GstEvent* event) {
    GstQOSType type = GST_QOS_TYPE_OVERFLOW;
    GstClockTimeDiff lateness = 0;
    GstClockTime time = 0;
    gst_event_parse_qos(event, &type, nullptr, &lateness, &time);
    if (type == GST_QOS_TYPE_THROTTLE || !GST_CLOCK_TIME_IS_VALID(time)) return;
    const std::lock_guard lock(mutex_);
    lateness_ = lateness;
    shedder_.report(static_cast<int64_t>(time), lateness);
  }

  /// For the instant that begins with `buffer`. `element` tells the bus of each drop.
  Effort plan(GstElement* element, GstBuffer* buffer) {
    std::unique_lock lock(mutex_);
    const GstClockTime pts = GST_BUFFER_PTS(buffer);
    if (segment_.format != GST_FORMAT_TIME) return Effort::kFull;
    const GstClockTime time = gst_segment_to_running_time(&segment_, GST_FORMAT_TIME, pts);
    if (!GST_CLOCK_TIME_IS_VALID(time)) return Effort::kFull;
    const Effort effort = shedder_.plan(static_cast<int64_t>(time));
    interpolated_ += effort == Effort::kInterpolate ? 1 : 0;
    ++(effort == Effort::kDrop ? dropped_ : shown_);
    if (effort != Effort::kDrop) return effort;
    GstMessage* message =
        gst_message_new_qos(GST_OBJECT(element), FALSE, time,
                            gst_segment_to_stream_time(&segment_, GST_FORMAT_TIME, pts), pts,
                            GST_BUFFER_DURATION(buffer));
    gst_message_set_qos_values(message, lateness_, 1, 0);
    gst_message_set_qos_stats(message, GST_FORMAT_BUFFERS, shown_, dropped_);
    lock.unlock();
    gst_element_post_message(element, message);
    return effort;
  }

  void add_stats(GstStructure* stats) const {
    const std::lock_guard lock(mutex_);
    gst_structure_set(stats, "qos-interpolated", G_TYPE_UINT64, interpolated_, "qos-dropped",
                      G_TYPE_UINT64, dropped_, nullptr);
  }

 private:
  mutable std::mutex mutex_;
  Shedder shedder_;
  GstSegment segment_{};
  GstClockTimeDiff lateness_ = 0;
  guint64 shown_ = 0;
  guint64 interpolated_ = 0;
  guint64 dropped_ = 0;
};

}  // namespace mvd::gst
