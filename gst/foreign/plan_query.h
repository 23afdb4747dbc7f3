// How etaextract gets a picture's plan from mvdcompdown, where the encoder has dropped the meta.
#pragma once

#include "common/custom_query.h"
#include "common/metas.h"
#include "sender/plan_ledger.h"

namespace mvd::gst {

constexpr const char* kPlanQuery = "mvd-plan";

/// For the picture of that running time. Null if nobody has one.
inline std::shared_ptr<const PlannedPicture> ask_for_plan(GstPad* sink, GstClockTime time) {
  const QueryRef query = new_query(kPlanQuery, "time", G_TYPE_UINT64, time);
  if (gst_pad_peer_query(sink, query.get()) == FALSE) return nullptr;
  const GValue* carrier = gst_structure_get_value(gst_query_get_structure(query.get()), "buffer");
  return carrier != nullptr ? cargo<PlannedPicture>(gst_value_get_buffer(carrier)) : nullptr;
}

/// False for any other query.
inline bool answer_plan_query(GstQuery* query, PlanLedger& ledger) {
  if (!is_query(query, kPlanQuery)) return false;
  GstClockTime time = GST_CLOCK_TIME_NONE;
  gst_structure_get_clock_time(gst_query_get_structure(query), "time", &time);
  if (std::optional<PlannedPicture> picture = ledger.take(nanoseconds(time))) {
    const BufferRef carrier(gst_buffer_new());
    set_cargo(carrier.get(), std::make_shared<PlannedPicture>(std::move(*picture)));
    gst_structure_set(gst_query_writable_structure(query), "buffer", GST_TYPE_BUFFER, carrier.get(),
                      nullptr);
  }
  return true;
}

}  // namespace mvd::gst
