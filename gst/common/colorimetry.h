// V4L2 codecs take only the colorimetries that their drivers list, and a JPEG camera's is not one.
#pragma once

#include "common/refs.h"

namespace mvd::gst {

/// The caps, with the nearest colorimetry that the pad's peer takes if it refuses theirs. A codec
/// does not look at the colours, and our side data keeps the true ones.
CapsRef with_taken_colorimetry(GstPad* source, const GstCaps* caps);

}  // namespace mvd::gst
