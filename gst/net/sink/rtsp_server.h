#pragma once

#include "net/sink/destination.h"

namespace mvd::gst {

/// The destination rtsp://, on an address of this machine's. Throws InvalidInput.
std::unique_ptr<Destination> rtsp_server(Voice& voice, const SinkSettings& settings);

}  // namespace mvd::gst
