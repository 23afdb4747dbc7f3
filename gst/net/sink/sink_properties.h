#pragma once

#include "net/sink/destination.h"

namespace mvd::gst {

Specs sink_properties();
/// The environment gives the secrets that the properties lack.
SinkSettings sink_settings(const Properties& properties, std::shared_ptr<ControlDesk> desk);

}  // namespace mvd::gst
