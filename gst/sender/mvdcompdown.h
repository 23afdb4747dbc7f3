#pragma once

#include "common/element.h"
#include "sender/encoder_properties.h"

namespace mvd::gst {

const ElementClass& mvdcompdown_class();

/// For mvdenc, before the element starts.
void set_built_in_encoder(GstElement* mvdcompdown, BuiltIn built_in);

}  // namespace mvd::gst
