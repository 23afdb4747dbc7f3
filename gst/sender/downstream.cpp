#include "sender/downstream.h"

#include <gst/video/video.h>

#include "common/consumer_event.h"
#include "common/custom_query.h"

namespace mvd::gst {
namespace {

constexpr const char* kDownstreamQuery = "mvd-downstream";

/// The muxers of MP4 and Matroska do, and those of FLV and MPEG-TS do not. Parsers pass it on.
bool asks_for_a_size(GstPad* source) {
  const CapsRef taken(gst_pad_peer_query_caps(source, nullptr));
  for (guint k = 0; k < gst_caps_get_size(taken.get()); ++k) {
    if (gst_structure_has_field(gst_caps_get_structure(taken.get(), k), "width") != FALSE)
      return true;
  }
  return false;
}

}  // namespace

Downstream ask_downstream(GstPad* source) {
  const QueryRef query = new_query(kDownstreamQuery);
  int method = 0;
  gboolean fixed = FALSE;
  if (gst_pad_peer_query(source, query.get()) == FALSE ||
      gst_structure_get(gst_query_get_structure(query.get()), "method", G_TYPE_INT, &method,
                        "fixed-headers", G_TYPE_BOOLEAN, &fixed, nullptr) == FALSE) {
    return {};
  }
  return {static_cast<Method>(method), fixed != FALSE};
}

bool answer_downstream_query(GstQuery* query, Method method, GstPad* source) {
  if (!is_query(query, kDownstreamQuery)) return false;
  gst_structure_set(gst_query_writable_structure(query), "method", G_TYPE_INT,
                    static_cast<int>(method), "fixed-headers", G_TYPE_BOOLEAN,
                    static_cast<gboolean>(asks_for_a_size(source)), nullptr);
  return true;
}

bool all_announce_themselves(GstPad* source) {
  const CapsRef caps(gst_pad_get_current_caps(source));
  if (!caps) return false;
  const QueryRef query(gst_query_new_allocation(caps.get(), FALSE));
  return gst_pad_peer_query(source, query.get()) != FALSE &&
         gst_query_find_allocation_meta(query.get(), consumer_api(), nullptr) != FALSE;
}

bool take_keyframe_request(GstEvent* event, Feedback& feedback) {
  GstClockTime time = GST_CLOCK_TIME_NONE;
  guint count = 0;
  if (gst_video_event_parse_upstream_force_key_unit(event, &time, nullptr, &count) == FALSE)
    return false;
  feedback.want_keyframe({"downstream asked for it", count},
                         GST_CLOCK_TIME_IS_VALID(time) ? nanoseconds(time) : feedback.next_time());
  return true;
}

bool takes_i420(GstPad* source) {
  const CapsRef taken(gst_pad_peer_query_caps(source, nullptr));
  const auto takes = [&](const char* caps) {
    return gst_caps_can_intersect(taken.get(), CapsRef(gst_caps_from_string(caps)).get()) != FALSE;
  };
  return takes("video/x-raw, format=I420") || !takes("video/x-raw, format=NV12");
}

}  // namespace mvd::gst
