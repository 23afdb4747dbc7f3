// What the sender can learn by following the pipeline downstream.
#pragma once

#include "common/refs.h"

namespace mvd::gst {

/// Whether the pictures from `source`, once coded, go into a container such as MP4 or Matroska,
/// which states the picture's size and the codec's headers once for the whole stream.
bool has_fixed_headers(GstPad* source);

}  // namespace mvd::gst
