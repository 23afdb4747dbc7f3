// Queries of our own, which are told apart by the name of their structure.
#pragma once

#include "common/refs.h"

namespace mvd::gst {

/// `fields` are as for gst_structure_new, without the closing null.
template <class... Fields>
QueryRef new_query(const char* name, Fields... fields) {
  GstStructure* asked = gst_structure_new_empty(name);
  if constexpr (sizeof...(fields) > 0) gst_structure_set(asked, fields..., nullptr);
  return QueryRef(gst_query_new_custom(GST_QUERY_CUSTOM, asked));
}

inline bool is_query(GstQuery* query, const char* name) {
  const GstStructure* asked = gst_query_get_structure(query);
  return asked != nullptr && gst_structure_has_name(asked, name) != FALSE;
}

}  // namespace mvd::gst
