// When mvdpace let a recorded frame through, which counts as its time of capture.
#pragma once

#include "common/refs.h"

namespace mvd::gst {

/// Of the GstReferenceTimestampMeta that holds it, as a running time.
inline CapsRef paced_reference() {
  return CapsRef(gst_caps_new_empty_simple("timestamp/x-mvd-paced"));
}

inline std::optional<int64_t> paced_time_of(GstBuffer* buffer) {
  const GstReferenceTimestampMeta* meta =
      gst_buffer_get_reference_timestamp_meta(buffer, paced_reference().get());
  return meta != nullptr ? nanoseconds(meta->timestamp) : std::nullopt;
}

}  // namespace mvd::gst
