// The route to a server that takes WHIP.
#pragma once

#include "net/sink/route.h"

namespace mvd::gst {

/// Throws InvalidInput or Unsupported.
std::shared_ptr<Route> whip_route(const Uri& uri, const SinkSettings& settings);

}  // namespace mvd::gst
