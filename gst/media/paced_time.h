// When mvdpace let a recorded frame through, or a live pipe gave it, which counts as its time of
// capture.
#pragma once

#include "common/refs.h"

namespace mvd::gst {

/// Of the GstReferenceTimestampMeta that holds it, as a running time.
inline CapsRef paced_reference() {
  return CapsRef(gst_caps_new_empty_simple("timestamp/x-mvd-paced"));
}

inline void set_paced_time(GstBuffer* buffer, int64_t time) {
  gst_buffer_add_reference_timestamp_meta(buffer, paced_reference().get(), time > 0 ? time : 0,
                                          GST_CLOCK_TIME_NONE);
}

inline std::optional<int64_t> paced_time_of(GstBuffer* buffer) {
  const GstReferenceTimestampMeta* meta =
      gst_buffer_get_reference_timestamp_meta(buffer, paced_reference().get());
  return meta != nullptr ? nanoseconds(meta->timestamp) : std::nullopt;
}

}  // namespace mvd::gst
