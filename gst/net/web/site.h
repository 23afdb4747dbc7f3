// The routes: the page's files, the monitor's two, and WHEP, at whose address the page's
// WebSocket is too.
#pragma once

#include "net/web/audience.h"
#include "net/web/http_server.h"

namespace mvd::gst {

class Site {
 public:
  /// Reads the page's files, from beside the plugin. Throws Unsupported if they are not there.
  Site(Access access, const SinkSettings& settings, Audience& audience, GstElement* sink);

  void serve(HttpServer& server, SoupServerMessage* message, const std::string& path,
             GHashTable* query) const;

 private:
  struct File {
    const char* type;
    std::string bytes;
    std::string gzip;
    std::string brotli;  ///< Empty unless the build has made it.
  };

  void admit(HttpServer& server, SoupServerMessage* message) const;
  void admit_socket(const std::shared_ptr<WebSocket>& socket) const;

  GstElement* const sink_;
  const Access access_;
  const std::string ice_links_;
  Audience& audience_;
  std::map<std::string, File> files_;  // A request's path is only ever looked up here.
};

}  // namespace mvd::gst
