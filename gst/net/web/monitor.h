// /health and /metrics, for the whole pipeline that an mvdsink is in.
#pragma once

#include "net/voice.h"
#include "net/web/http_server.h"

namespace mvd::gst {

bool is_monitor_path(const std::string& path);
/// For one of those two paths.
void serve_monitor(GstElement* sink, SoupServerMessage* message, const std::string& path);

/// Serves those two alone, with no token. `address` is HOST:PORT, or a port on loopback. Throws
/// InvalidInput.
std::shared_ptr<void> monitor_at(const std::string& address, const Voice& voice);

}  // namespace mvd::gst
