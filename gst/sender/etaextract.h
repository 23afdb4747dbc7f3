#pragma once

#include "common/element.h"
#include "sender/sender.h"

namespace mvd::gst {

const ElementClass& etaextract_class();

/// For mvdenc, before each start: the element runs the second stage of that Sender.
void lend_second_stage(GstElement* etaextract, const std::shared_ptr<Sender>& sender);

}  // namespace mvd::gst
