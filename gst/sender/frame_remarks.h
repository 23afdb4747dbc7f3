// What a frame that comes to the sender says of itself.
#pragma once

#include "common/metas.h"

namespace mvd::gst {

/// From our frame meta. Where that gives no time, a reference timestamp by the wall clock does.
inline Remarks remarks_of_input(GstBuffer* frame) {
  constexpr int64_t kNtpToUnix = int64_t{2'208'988'800} * 1'000'000'000;
  Remarks remarks = remarks_of(frame);
  for (const auto& [clock, offset] :
       {std::pair{"timestamp/x-unix", int64_t{0}}, {"timestamp/x-ntp", kNtpToUnix}}) {
    if (remarks.capture_time) break;
    const GstReferenceTimestampMeta* meta = gst_buffer_get_reference_timestamp_meta(
        frame, CapsRef(gst_caps_new_empty_simple(clock)).get());
    if (meta != nullptr) remarks.capture_time = static_cast<int64_t>(meta->timestamp - offset);
  }
  return remarks;
}

/// The wall clock's time at which a live frame was taken. Both arguments are running times.
inline int64_t wall_time_of(int64_t taken, std::optional<int64_t> now) {
  // An appsrc's timestamps need not follow the clock.
  constexpr int64_t kOldest = 10 * GST_SECOND;
  const int64_t age = now.value_or(taken) - taken;
  return g_get_real_time() * 1000 - (age > 0 && age < kOldest ? age : 0);
}

}  // namespace mvd::gst
