#include "net/web/site.h"

#include <dlfcn.h>

#include "common/words.h"
#include "net/file_names.h"
#include "net/page_settings.h"
#include "net/web/monitor.h"
#include "net/web/replies.h"
#include "net/web/rtc_viewer.h"
#include "net/web/socket_viewer.h"

namespace mvd::gst {
namespace {

namespace fs = std::filesystem;

constexpr double kStartSeconds = 5;
constexpr const char* kSdpType = "application/sdp";

const std::map<std::string, const char*>& file_types() {
  static const std::map<std::string, const char*> types{{".html", "text/html"},
                                                        {".js", "text/javascript"},
                                                        {".css", "text/css"},
                                                        {".svg", "image/svg+xml"},
                                                        {".wasm", "application/wasm"}};
  return types;
}

constexpr std::array<std::pair<const char*, const char*>, 7> kHeaders{{
    // The page may be told to play from another server.
    {"Content-Security-Policy",
     "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; "
     "connect-src 'self' http: https: ws: wss:; base-uri 'none'"},
    {"Referrer-Policy", "no-referrer"},
    {"X-Content-Type-Options", "nosniff"},
    {"Cache-Control", "no-cache"},
    {"Access-Control-Allow-Methods", "GET, POST, PATCH, DELETE, OPTIONS"},
    {"Access-Control-Allow-Headers", "Authorization, Content-Type, If-Match"},
    {"Access-Control-Expose-Headers", "Location, Link, ETag, Mvd-Link"},
}};

/// When installed, and in a build folder.
fs::path page_folder() {
  Dl_info self{};
  std::error_code unheeded;
  dladdr(reinterpret_cast<void*>(&page_folder), &self);
  const fs::path here = fs::canonical(self.dli_fname, unheeded).parent_path();
  for (const char* way : {MVD_PAGE_FROM_PLUGIN, "../web"}) {
    if (fs::exists(here / way / "core.wasm", unheeded)) return here / way;
  }
  throw Unsupported(
      text("the page's files are not in ", (here / MVD_PAGE_FROM_PLUGIN).lexically_normal()));
}

/// As WHEP names STUN and TURN servers.
std::string links_for(const SinkSettings& settings) {
  const auto quoted = [](const std::string& words) {
    return text('"', replaced(R"((["\\]))", R"(\\\1)", replaced("[\r\n]", "", unescaped(words))),
                '"');
  };
  std::string links;
  for (const std::string& uri : {settings.ice.stun, settings.ice.turn}) {
    const auto parts = match(R"(^(\w+)://(?:([^:]*):(.*)@)?([^\s<>]*)$)", uri);
    if (parts.empty()) continue;
    links += text(links.empty() ? "<" : ", <", parts[1], ":", parts[4], ">; rel=\"ice-server\"");
    if (!parts[2].empty())
      links += text("; username=", quoted(parts[2]), "; credential=", quoted(parts[3]));
  }
  return links;
}

/// The page starts sooner on a thin link. Empty if it fails.
std::string zipped(const std::string& bytes) {
  constexpr size_t kHeaderRoom = 256;
  const GioRef<GZlibCompressor> zip(g_zlib_compressor_new(G_ZLIB_COMPRESSOR_FORMAT_GZIP, -1));
  std::string made(bytes.size() + kHeaderRoom, 0);
  gsize read = 0;
  gsize written = 0;
  const GConverterResult result =
      g_converter_convert(G_CONVERTER(zip.get()), bytes.data(), bytes.size(), made.data(),
                          made.size(), G_CONVERTER_INPUT_AT_END, &read, &written, nullptr);
  made.resize(result == G_CONVERTER_FINISHED ? written : 0);
  return made;
}

bool accepts(SoupServerMessage* message, const char* coding) {
  return !match(text(R"(\b)", coding, R"(\s*(,|$))").c_str(), header_of(message, "Accept-Encoding"))
              .empty();
}

std::string own_address_of(SoupServerMessage* message) {
  auto* own = G_INET_SOCKET_ADDRESS(soup_server_message_get_local_address(message));
  return replaced(R"(^::ffff:(?=\d+\.))", "", name_of(g_inet_socket_address_get_address(own)));
}

/// One offer, until it has been answered.
struct Admission {
  /// True once the response is set.
  bool advance(Audience& audience, SoupServerMessage* message) {
    try {
      if (!viewer && audience.is_starting() && steady_seconds() - began < kStartSeconds)
        return false;
      if (!viewer) {
        name = audience.admit([&](const Viewer::Terms& terms) {
          return viewer =
                     std::make_shared<RtcViewer>(std::move(offer), own_address_of(message), terms);
        });
      }
    } catch (const std::exception& error) {
      respond(message, SOUP_STATUS_SERVICE_UNAVAILABLE, error.what());
      return true;
    }
    const std::optional<RtcViewer::Reply> reply = viewer->reply();
    if (!reply) return false;
    if (reply->kind == RtcViewer::Reply::Kind::kAnswer) {
      add_header(message, "Location", "/whep/" + name);
      add_header(message, "ETag", text('"', name, '"'));
      respond(message, SOUP_STATUS_CREATED, reply->body, kSdpType);
    } else {
      const bool is_bad = reply->kind == RtcViewer::Reply::Kind::kBadOffer;
      respond(message, is_bad ? SOUP_STATUS_BAD_REQUEST : SOUP_STATUS_SERVICE_UNAVAILABLE,
              reply->body);
    }
    return true;
  }

  Offer offer;
  double began = steady_seconds();
  std::shared_ptr<RtcViewer> viewer{};
  std::string name{};
};

}  // namespace

Site::Site(Access access, const SinkSettings& settings, Audience& audience, GstElement* sink)
    : sink_(sink),
      access_(std::move(access)),
      ice_links_(links_for(settings)),
      audience_(audience) {
  for (const fs::directory_entry& entry : fs::directory_iterator(page_folder())) {
    const auto type = file_types().find(entry.path().extension());
    if (type == file_types().end()) continue;
    const auto whole = [](const fs::path& path) {
      return fs::exists(path) ? start_of(path, fs::file_size(path)) : "";
    };
    const std::string bytes = whole(entry.path());
    files_["/" + entry.path().filename().string()] = {type->second, bytes, zipped(bytes),
                                                      whole(entry.path().string() + ".br")};
  }
}

void Site::serve(HttpServer& server, SoupServerMessage* message, const std::string& path,
                 GHashTable* query) const {
  for (const auto& [name, value] : kHeaders) add_header(message, name, value);
  const std::string origin = header_of(message, "Origin");
  if (access_.trusts(origin)) add_header(message, "Access-Control-Allow-Origin", "*");
  if (!access_.trusts(header_of(message, "Host")) || (!origin.empty() && !access_.trusts(origin)))
    return respond(message, SOUP_STATUS_FORBIDDEN,
                   "Without a token, only this machine's pages may ask.");

  const auto* stated =
      static_cast<const char*>(query ? g_hash_table_lookup(query, "token") : nullptr);
  const bool is_invited =
      access_.takes_token(stated != nullptr ? stated : "") ||
      access_.takes_token(replaced("^[^ ]* ", "", header_of(message, "Authorization")));
  const std::string method = soup_server_message_get_method(message);
  const bool is_endpoint = path == "/whep";
  const bool is_session = path.starts_with("/whep/");
  const auto file = files_.find(path == "/" ? "/index.html" : path);
  if (!is_endpoint && !is_session && !is_monitor_path(path) && file == files_.end())
    return respond(message, SOUP_STATUS_NOT_FOUND);
  if (is_endpoint && is_invited) {
    if (!ice_links_.empty()) add_header(message, "Link", ice_links_);
    add_header(message, "Mvd-Link", "1");
  }
  if (method == "OPTIONS" && (is_endpoint || is_session)) {
    add_header(message, "Accept-Post", kSdpType);
    return respond(message, SOUP_STATUS_NO_CONTENT);
  }
  if (!only_reads(message) && method != (is_endpoint ? "POST" : is_session ? "DELETE" : "GET"))
    return respond(message, SOUP_STATUS_METHOD_NOT_ALLOWED);
  if (!is_invited && (file == files_.end() || file->first.ends_with(".html"))) {
    add_header(message, "WWW-Authenticate", "Bearer");
    const std::string words =
        "This stream needs its token. Open the whole address that the sender printed.";
    if (file == files_.end()) return respond(message, SOUP_STATUS_UNAUTHORIZED, words);
    // A phone shows plain text far too small.
    return respond(message, SOUP_STATUS_UNAUTHORIZED,
                   "<!doctype html><meta name=viewport content='width=device-width'>"
                   "<meta name=color-scheme content=dark><title>mvd</title>"
                   "<p style='font: 18px/1.4 system-ui; margin: 2em'>" +
                       words,
                   "text/html; charset=utf-8");
  }
  if (is_monitor_path(path)) return serve_monitor(sink_, message, path);
  if (file != files_.end()) {
    const auto& [type, bytes, gzip, brotli] = file->second;
    const bool is_brotli = !brotli.empty() && accepts(message, "br");
    const bool is_gzip = !is_brotli && !gzip.empty() && accepts(message, "gzip");
    add_header(message, "Vary", "Accept-Encoding");
    if (is_brotli || is_gzip) add_header(message, "Content-Encoding", is_brotli ? "br" : "gzip");
    return respond(message, SOUP_STATUS_OK, is_brotli ? brotli : is_gzip ? gzip : bytes, type);
  }
  if (is_endpoint && lower_case(header_of(message, "Upgrade")) == "websocket")
    return server.upgrade(message, [this](const auto& socket) { admit_socket(socket); });
  if (only_reads(message)) return respond(message, SOUP_STATUS_NO_CONTENT);
  if (is_endpoint) return admit(server, message);
  respond(message, audience_.dismiss(path.substr(path.rfind('/') + 1)) ? SOUP_STATUS_OK
                                                                       : SOUP_STATUS_NOT_FOUND);
}

void Site::admit(HttpServer& server, SoupServerMessage* message) const {
  if (match(R"(^application/sdp\s*(;|$))", header_of(message, "Content-Type")).empty())
    return respond(message, SOUP_STATUS_UNSUPPORTED_MEDIA_TYPE,
                   "The offer must be application/sdp.");
  const SoupMessageBody* body = soup_server_message_get_request_body(message);
  try {
    const auto admission = std::make_shared<Admission>(Admission{Offer::of(
        body->data != nullptr ? std::string(body->data, body->length) : "", !ice_links_.empty())});
    server.defer(
        message, [this, admission, message] { return admission->advance(audience_, message); },
        [admission] {
          if (admission->viewer) admission->viewer->dismiss();
        });
  } catch (const BadDescription& error) {
    respond(message, SOUP_STATUS_BAD_REQUEST, error.what());
  }
}

/// A page cannot read why a request for a WebSocket was refused, but it can why one was closed.
void Site::admit_socket(const std::shared_ptr<WebSocket>& socket) const {
  try {
    audience_.admit(
        [&](const Viewer::Terms& terms) { return std::make_shared<SocketViewer>(socket, terms); });
  } catch (const std::exception& error) {
    socket->close(error.what());
  }
}

}  // namespace mvd::gst
