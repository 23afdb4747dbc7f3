#pragma once

#include "common/element.h"
#include "sender/packing_stage.h"

namespace mvd::gst {

const ElementClass& mvdcompdown_class();

/// For mvdenc, before each start: the element runs the first stage of that Sender. With the
/// Sender's own encoder, its source pad then gives access units.
void lend_first_stage(GstElement* mvdcompdown, SenderOwner owner);

}  // namespace mvd::gst
