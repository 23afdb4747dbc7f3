#pragma once

#include "codec/traits.h"
#include "common/refs.h"

namespace mvd::gst {

/// Gives a libav decoder slice threads where frame threads would do harm. With live input it takes
/// them by itself. A type that the user chose stays.
void choose_threads(GstElement* decoder, Codec codec);

}  // namespace mvd::gst
