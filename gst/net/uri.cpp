#include "net/uri.h"

#include <array>
#include <filesystem>
#include <map>

#include "common/words.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

constexpr const char* kPasswordVariable = "MVD_RTSP_PASSWORD";
constexpr const char* kUsualUser = "mvd";
/// A shorter secret is hidden only where it stands in an address, since any word might hold it.
constexpr size_t kShortestLoneSecret = 6;

/// The second group of each is a secret. A password runs to the last @, since people leave a / or
/// an @ in it unescaped.
constexpr std::array kSecrets{
    R"(^(\w+://[^:/]*:)(.*)(?=@))",
    R"(([?&]passphrase=)([^&]*))",
    R"(([?&]streamid=)([^&]*))",
    R"(([?&]token=)([^&]*))",
    R"(([?&](?:pwd|pass|passwd|password|loginpas)=)([^&]*))",
    R"(^(rtmps?://[^/]+/[^/]+/)(.+))",
};

}  // namespace

Uri::Uri(std::string given, Schemes schemes)
    : given_(std::move(given)), location_(given_), path_(given_) {
  if (given_.empty()) throw InvalidInput("set uri to an address, a file's name, or -");
  if (given_ == "-") scheme_ = Scheme::kStandardStream;
  const auto parts = match(R"(^([a-z][\w+.-]*)://(.*))", given_);
  if (parts.empty()) return;
  const std::string name = lower_case(parts[1]);
  if (name == "file") {
    path_ = unescaped(replaced("^[^/]*", "", parts[2]));
    return;
  }
  path_.clear();
  for (const char* pattern : kSecrets) {
    if (const auto found = match(pattern, given_); !found.empty()) secrets_.push_back(found[2]);
  }
  static const std::map<std::string, Scheme> known{
      {"rtp", Scheme::kRtp},    {"srt", Scheme::kSrt},    {"rtsp", Scheme::kRtsp},
      {"rtmp", Scheme::kRtmp},  {"rtmps", Scheme::kRtmp}, {"http", Scheme::kHttp},
      {"https", Scheme::kHttp}, {"whip", Scheme::kWhip},  {"whips", Scheme::kWhip},
      {"whep", Scheme::kWhep},  {"wheps", Scheme::kWhep}};
  if (!known.contains(name) && schemes == kOurSchemes) {
    throw InvalidInput(text("cannot tell how to carry ", shown(),
                            "; use a file's name, or one of rtp:// srt:// rtsp:// rtmp:// "
                            "rtmps:// http:// https:// whip:// whips:// whep:// wheps:// file://"));
  }
  scheme_ = known.contains(name) ? known.at(name) : Scheme::kOther;
  is_secure_ = name.ends_with('s');
  location_ = text(name, "://", parts[2]);
  if (const auto login = match("^([^:/]*)(?::(.*))?@(.*)", parts[2]);
      scheme_ == Scheme::kRtsp && !login.empty()) {
    written_ = {unescaped(login[1]), unescaped(login[2])};
    location_ = "rtsp://" + login[3];
  }
}

std::string Uri::suffix() const {
  return lower_case(std::filesystem::path(path_).extension().string());
}

Endpoint Uri::endpoint(int least_port, int most_port) const {
  const auto parts =
      match(R"(^\w+://(?:\[([^\]]+)\]|([^:/?@\[]*)):(\d{1,5})(?:[/?]|$))", location_);
  if (!parts.empty() && std::stoi(parts[3]) >= least_port && std::stoi(parts[3]) <= most_port) {
    const std::string host = parts[1] + parts[2];
    return {host.empty() ? "0.0.0.0" : host, std::stoi(parts[3])};
  }
  throw InvalidInput(text(shown(), " needs a host and a port from ", least_port, " to ", most_port,
                          ", as in ", location_.substr(0, location_.find(':')),
                          "://127.0.0.1:5004"));
}

std::string Uri::rest() const { return replaced(R"(^\w+://[^/?]*)", "", location_); }

Login Uri::login() const {
  Login login{written_.user, or_from_environment(written_.password, kPasswordVariable)};
  if (!login.user.empty() && login.password.empty()) {
    throw InvalidInput(
        text(shown(), " has a user and no password; add one, or set ", kPasswordVariable));
  }
  if (login.user.empty()) login.user = kUsualUser;
  return login;
}

std::string Uri::shown() const {
  std::string masked = given_;
  for (const char* pattern : kSecrets) {
    if (path_.empty()) masked = replaced(pattern, "\\1***", masked);
  }
  return text("'", Chars(g_utf8_make_valid(masked.c_str(), -1)).get(), "'");
}

std::string Uri::hide_in(std::string message) const {
  const auto replace_all = [&](const std::string& secret, const std::string& with) {
    for (size_t at = 0; (at = message.find(secret, at)) != std::string::npos; at += with.size())
      message.replace(at, secret.size(), with);
  };
  if (secrets_.empty()) return message;
  const std::string masked = shown();
  replace_all(given_, masked.substr(1, masked.size() - 2));
  for (const std::string& secret : secrets_) {
    for (const std::string& form : {secret, unescaped(secret)}) {
      if (form.size() >= kShortestLoneSecret) replace_all(form, "***");
    }
  }
  return message;
}

GioRef<GInetAddress> resolve(const std::string& host) {
  if (GInetAddress* number = g_inet_address_new_from_string(host.c_str()))
    return GioRef<GInetAddress>(number);
  Trouble trouble;
  const std::unique_ptr<GList, Calls<g_resolver_free_addresses>> found(g_resolver_lookup_by_name(
      GioRef<GResolver>(g_resolver_get_default()).get(), host.c_str(), nullptr, trouble.out()));
  if (!found) throw InvalidInput(text("cannot find the host '", host, "': ", trouble.message()));
  const GList* best = found.get();
  while (best->next != nullptr &&
         g_inet_address_get_family(G_INET_ADDRESS(best->data)) != G_SOCKET_FAMILY_IPV4) {
    best = best->next;
  }
  return GioRef<GInetAddress>(G_INET_ADDRESS(g_object_ref(best->data)));
}

std::string name_of(GInetAddress* address) {
  return Chars(g_inet_address_to_string(address)).get();
}

GioRef<GInetAddress> own_address_towards(GInetAddress* peer) {
  constexpr int kDiscardPort = 9;
  const GioRef<GSocket> probe(g_socket_new(g_inet_address_get_family(peer), G_SOCKET_TYPE_DATAGRAM,
                                           G_SOCKET_PROTOCOL_UDP, nullptr));
  if (!probe) return nullptr;
  g_socket_set_broadcast(probe.get(), TRUE);
  const GioRef<GSocketAddress> far(g_inet_socket_address_new(peer, kDiscardPort));
  if (g_socket_connect(probe.get(), far.get(), nullptr, nullptr) == FALSE) return nullptr;
  const GioRef<GSocketAddress> own(g_socket_get_local_address(probe.get(), nullptr));
  if (!own) return nullptr;
  return GioRef<GInetAddress>(G_INET_ADDRESS(
      g_object_ref(g_inet_socket_address_get_address(G_INET_SOCKET_ADDRESS(own.get())))));
}

/// These two are set aside for examples, so only a default route leads to them.
bool has_network() {
  return own_address_towards(resolve("192.0.2.1").get()) ||
         own_address_towards(resolve("2001:db8::1").get());
}

bool lacks_network_for(const Uri& uri) {
  const auto parts = match(R"(^\w+://(?:[^/]*@)?(?:\[([^\]]+)\]|([^:/?]*)))", uri.location());
  const std::string host = parts.empty() ? "" : lower_case(parts[1] + parts[2]);
  if (host.empty() || host == "localhost" || has_network()) return false;
  const GioRef<GInetAddress> number(g_inet_address_new_from_string(host.c_str()));
  return !number || !own_address_towards(number.get());
}

std::string host_and_port(const Endpoint& endpoint) {
  const bool is_six = endpoint.host.find(':') != std::string::npos;
  return text(is_six ? "[" : "", endpoint.host, is_six ? "]:" : ":", endpoint.port);
}

std::string or_from_environment(const std::string& given, const char* variable) {
  const char* value = g_getenv(variable);
  return given.empty() && value != nullptr ? value : given;
}

}  // namespace mvd::gst
