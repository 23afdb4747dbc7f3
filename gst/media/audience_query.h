// How a recording that waits for its first viewer learns that one has come.
#pragma once

#include "common/custom_query.h"
#include "common/refs.h"

namespace mvd::gst {

constexpr const char* kAudienceQuery = "mvd-audience";

/// A server adds its own and then fails the query, so that it goes on to the other sinks.
inline void add_viewers(GstQuery* query, int count) {
  int others = 0;
  gst_structure_get_int(gst_query_get_structure(query), "viewers", &others);
  gst_structure_set(gst_query_writable_structure(query), "viewers", G_TYPE_INT, others + count,
                    nullptr);
}

/// Empty if no server follows the pad.
inline std::optional<int> viewers_after(GstPad* source) {
  const QueryRef query = new_query(kAudienceQuery);
  gst_pad_peer_query(source, query.get());
  int count = 0;
  return gst_structure_get_int(gst_query_get_structure(query.get()), "viewers", &count) != FALSE
             ? std::optional(count)
             : std::nullopt;
}

}  // namespace mvd::gst
