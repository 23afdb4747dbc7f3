#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdcompdown_class();

/// For mvdenc, before the element starts: its `encoder_properties`, or null if the encoder is the
/// user's own.
void set_built_in_encoder(GstElement* mvdcompdown, const Properties* properties);

}  // namespace mvd::gst
