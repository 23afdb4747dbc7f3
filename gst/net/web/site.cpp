#include "net/web/site.h"

#include <dlfcn.h>

#include "net/file_names.h"
#include "net/page_settings.h"
#include "net/words.h"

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
     "connect-src 'self' http: https:; base-uri 'none'"},
    {"Referrer-Policy", "no-referrer"},
    {"X-Content-Type-Options", "nosniff"},
    {"Cache-Control", "no-cache"},
    {"Access-Control-Allow-Methods", "POST, DELETE, OPTIONS"},
    {"Access-Control-Allow-Headers", "Authorization, Content-Type"},
    {"Access-Control-Expose-Headers", "Location, Link"},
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
  for (const std::string& uri : {settings.stun, settings.turn}) {
    const auto parts = match(R"(^(\w+)://(?:([^:]*):(.*)@)?([^\s<>]*)$)", uri);
    if (parts.empty()) continue;
    links += text(links.empty() ? "<" : ", <", parts[1], ":", parts[4], ">; rel=\"ice-server\"");
    if (!parts[2].empty())
      links += text("; username=", quoted(parts[2]), "; credential=", quoted(parts[3]));
  }
  return links;
}

std::string header_of(SoupServerMessage* message, const char* name) {
  const char* value =
      soup_message_headers_get_one(soup_server_message_get_request_headers(message), name);
  return value != nullptr ? value : "";
}

void add_header(SoupServerMessage* message, const char* name, const std::string& value) {
  soup_message_headers_replace(soup_server_message_get_response_headers(message), name,
                               value.c_str());
}

void respond(SoupServerMessage* message, SoupStatus status, const std::string& body = {},
             const char* type = "text/plain; charset=utf-8") {
  soup_server_message_set_status(message, status, nullptr);
  if (status == SOUP_STATUS_SERVICE_UNAVAILABLE) add_header(message, "Retry-After", "2");
  if (!body.empty())
    soup_server_message_set_response(message, type, SOUP_MEMORY_COPY, body.data(), body.size());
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
      if (!ticket.viewer && !audience.is_open()) {
        if (steady_seconds() - began < kStartSeconds) return false;
        throw Failure("The stream has not begun.");
      }
      if (!ticket.viewer) ticket = audience.admit(std::move(offer), own_address_of(message));
    } catch (const std::exception& error) {
      respond(message, SOUP_STATUS_SERVICE_UNAVAILABLE, error.what());
      return true;
    }
    const std::optional<Viewer::Reply> reply = ticket.viewer->reply();
    if (!reply) return false;
    if (reply->kind == Viewer::Reply::Kind::kAnswer) {
      add_header(message, "Location", "/whep/" + ticket.name);
      respond(message, SOUP_STATUS_CREATED, reply->body, kSdpType);
    } else {
      const bool is_bad = reply->kind == Viewer::Reply::Kind::kBadOffer;
      respond(message, is_bad ? SOUP_STATUS_BAD_REQUEST : SOUP_STATUS_SERVICE_UNAVAILABLE,
              reply->body);
    }
    return true;
  }

  Offer offer;
  double began = steady_seconds();
  Audience::Ticket ticket{};
};

}  // namespace

Site::Site(Access access, const SinkSettings& settings, Audience& audience)
    : access_(std::move(access)), ice_links_(links_for(settings)), audience_(audience) {
  for (const fs::directory_entry& entry : fs::directory_iterator(page_folder())) {
    const auto type = file_types().find(entry.path().extension());
    if (type == file_types().end()) continue;
    files_["/" + entry.path().filename().string()] = {type->second,
                                                      start_of(entry.path(), entry.file_size())};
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
  if (!is_endpoint && !is_session && file == files_.end())
    return respond(message, SOUP_STATUS_NOT_FOUND);
  if (method == "OPTIONS" && (is_endpoint || is_session)) {
    add_header(message, "Accept-Post", kSdpType);
    if (is_invited && !ice_links_.empty()) add_header(message, "Link", ice_links_);
    return respond(message, SOUP_STATUS_NO_CONTENT);
  }
  if (is_endpoint  ? method != "POST"
      : is_session ? method != "DELETE"
                   : method != "GET" && method != "HEAD")
    return respond(message, SOUP_STATUS_METHOD_NOT_ALLOWED);
  if (!is_invited && (file == files_.end() || file->first.ends_with(".html"))) {
    add_header(message, "WWW-Authenticate", "Bearer");
    return respond(message, SOUP_STATUS_UNAUTHORIZED,
                   "This stream needs its token. Open the whole address that the sender printed.");
  }
  if (is_endpoint) return admit(server, message);
  if (!is_session) return respond(message, SOUP_STATUS_OK, file->second.bytes, file->second.type);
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
          if (admission->ticket.viewer) admission->ticket.viewer->dismiss();
        });
  } catch (const BadOffer& error) {
    respond(message, SOUP_STATUS_BAD_REQUEST, error.what());
  }
}

}  // namespace mvd::gst
