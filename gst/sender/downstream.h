// What the sender learns of its downstream, by queries and events.
#pragma once

#include "common/refs.h"
#include "sender/feedback.h"

namespace mvd::gst {

/// What lies past the encoder, which hides it from a caps query.
struct Downstream {
  std::optional<Method> method;  ///< That of etaextract. Later ones come as feedback.
  /// There is a container such as MP4 or Matroska, which states the picture's size and the codec's
  /// headers once for the whole stream.
  bool fixed_headers = false;
};

/// Asks the etaextract after `source`. All consumers have announced themselves when it returns.
Downstream ask_downstream(GstPad* source);
/// For etaextract. False for any query but that of `ask_downstream`.
bool answer_downstream_query(GstQuery* query, Method method, GstPad* source);

/// Whether every branch after `source` ends in a consumer that announces itself. For the streaming
/// thread, once the pad has caps. It waits until the queues downstream are empty.
bool all_announce_themselves(GstPad* source);

/// False for any event but an upstream force-key-unit.
bool take_keyframe_request(GstEvent* event, Feedback& feedback);

/// False only if downstream says that it takes NV12, and no I420.
bool takes_i420(GstPad* source);

}  // namespace mvd::gst
