#pragma once

#include "net/sink/destination.h"

namespace mvd::gst {

/// The destination http:// or https://. Throws InvalidInput.
std::unique_ptr<Destination> page_server(Voice& voice, const SinkSettings& settings);

}  // namespace mvd::gst
