// What the sender can learn by following the pipeline downstream.
#pragma once

#include "common/refs.h"
#include "pixels/fusion/weights.h"
#include "sender/link_wish.h"

namespace mvd::gst {

/// Whether the pictures from `source`, once coded, go into a container such as MP4 or Matroska,
/// which states the picture's size and the codec's headers once for the whole stream.
bool has_fixed_headers(GstPad* source);

/// Whether coded video from `source` goes into a file or a socket as it is, where its caps are
/// lost.
bool loses_caps(GstPad* source);

/// False only if downstream says that it takes NV12, and no I420.
bool takes_i420(GstPad* source);

/// The method of the etaextract that is downstream, if one answers. Later ones come as feedback.
std::optional<Method> method_after(GstPad* source);
/// For etaextract. False for any query but that of `method_after`.
bool answer_method_query(GstQuery* query, Method method);

/// Where the stream goes, once it is coded.
Audience audience_of(GstPad* source);

}  // namespace mvd::gst
