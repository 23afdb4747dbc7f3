// The properties of mvdenc that apply where it is given no encoder.
#pragma once

#include "chooser/chooser.h"
#include "common/properties.h"

namespace mvd::gst {

Specs encoder_properties();
/// As x264 and x265 spell it.
const char* preset_of(const Properties& properties);

}  // namespace mvd::gst
