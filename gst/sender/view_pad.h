// The sink pads of mvdcompdown and mvdenc. Those of views have a `position`.
#pragma once

#include "common/element.h"

namespace mvd::gst {

GType view_pad_type();
GType view_ghost_pad_type();
double position_of(GstPad* pad);

/// `sink`, `view_%u` and `depth_%u`, followed by `source`.
std::vector<PadSpec> sender_pads(GType (*view_type)(), const PadSpec& source);

}  // namespace mvd::gst
