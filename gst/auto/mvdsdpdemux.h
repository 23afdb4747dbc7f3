#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdsdpdemux_class();
/// Tells the SDP files that mvdsink writes from all others.
bool register_sdp_finder(GstPlugin* plugin);

}  // namespace mvd::gst
