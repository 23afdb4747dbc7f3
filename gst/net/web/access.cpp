#include "net/web/access.h"

#include <gnutls/crypto.h>
#include <gnutls/gnutls.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netinet/in.h>
#include <qrencode.h>

#include <algorithm>
#include <array>

#include "common/words.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

bool names_loopback(const std::string& host) {
  const GioRef<GInetAddress> address(g_inet_address_new_from_string(host.c_str()));
  if (address) return g_inet_address_get_is_loopback(address.get()) != FALSE;
  return host == "localhost" || host.ends_with(".localhost");
}

/// The machine's IPv4 addresses but for loopback, with that of the default route first. A bridge
/// for containers is of no use to a viewer.
std::vector<std::string> own_addresses() {
  std::vector<std::string> names;
  if (const GioRef<GInetAddress> outward = own_address_towards(resolve("192.0.2.1").get()))
    names.push_back(name_of(outward.get()));
  ifaddrs* first = nullptr;
  if (getifaddrs(&first) != 0) return names;
  const std::unique_ptr<ifaddrs, Calls<freeifaddrs>> owner(first);
  for (const ifaddrs* each = first; each != nullptr; each = each->ifa_next) {
    if (each->ifa_addr == nullptr || each->ifa_addr->sa_family != AF_INET ||
        (each->ifa_flags & (IFF_UP | IFF_LOOPBACK)) != IFF_UP ||
        !match("^(docker|br-|virbr)", each->ifa_name).empty()) {
      continue;
    }
    const in_addr& own = reinterpret_cast<const sockaddr_in*>(each->ifa_addr)->sin_addr;
    const GioRef<GInetAddress> address(
        g_inet_address_new_from_bytes(reinterpret_cast<const guint8*>(&own), G_SOCKET_FAMILY_IPV4));
    if (std::string name = name_of(address.get()); std::ranges::count(names, name) == 0)
      names.push_back(std::move(name));
  }
  return names;
}

}  // namespace

Access Access::of(const Uri& uri, const SinkSettings& settings) {
  const Endpoint given = uri.endpoint(0);
  if (!match("[^/]", uri.rest()).empty()) {
    throw InvalidInput(text(uri.shown(),
                            " has more than a host and a port; mvd serves its own page there, and "
                            "reaches other servers by SRT or RTMP"));
  }
  const GioRef<GInetAddress> address = resolve(given.host);
  std::vector<std::string> hosts{lower_case(given.host)};
  if (g_inet_address_get_is_any(address.get()) != FALSE) hosts = own_addresses();
  if (!settings.public_address.empty()) hosts.insert(hosts.begin(), settings.public_address);
  if (hosts.empty()) hosts.emplace_back(g_get_host_name());
  Access access{uri.is_secure(),
                hosts[0],
                {name_of(address.get()), given.port},
                g_inet_address_get_is_loopback(address.get()) != FALSE,
                {}};
  access.other_hosts.assign(hosts.begin() + 1, hosts.end());
  access.is_shared = !settings.public_address.empty();
  if (settings.has_no_token) return access;
  const char* variable = g_getenv("MVD_WEB_TOKEN");
  if (settings.token || variable != nullptr) {
    access.token = settings.token ? *settings.token : variable;
    if (match(R"(^[\w.~-]{1,200}\z)", access.token).empty())
      throw InvalidInput("a token is 1 to 200 letters, digits and . _ ~ -; no-token gives none");
  } else if (!access.is_loopback) {
    access.token = new_secret();
    access.is_token_new = true;
  }
  return access;
}

std::string Access::page(const std::string& by_host) const {
  return text(is_secure ? "https://" : "http://", host_and_port({by_host, at.port}), "/",
              token.empty() ? "" : "?token=", token);
}

std::string Access::control_token(const std::string& given, const std::string& spare) const {
  check_control_token(given);
  if (!given.empty() && given == token)
    throw InvalidInput("control-token is the same as token, so every viewer would have it");
  // A token on loopback is the sign of a proxy or a tunnel.
  return !given.empty() || (is_loopback && token.empty() && !is_shared) ? given : spare;
}

std::string Access::control_page(const std::string& its_token) const {
  return its_token.empty() ? page()
                           : text(page(), token.empty() ? "?" : "&", "control=", its_token);
}

bool Access::takes_token(const std::string& given) const {
  return token.empty() || (given.size() == token.size() &&
                           gnutls_memcmp(given.data(), token.data(), token.size()) == 0);
}

bool Access::trusts(const std::string& url) const {
  if (!token.empty() || !is_loopback) return true;
  const auto parts = match(R"(^(?:\w+://)?(?:\[([^\]]+)\]|([\w.-]+))(?::\d+)?\z)", url);
  const std::string named = parts.empty() ? "" : lower_case(parts[1] + parts[2]);
  return names_loopback(named) || named == host;
}

std::string new_secret() {
  std::array<guchar, 18> bytes{};
  if (gnutls_rnd(GNUTLS_RND_KEY, bytes.data(), bytes.size()) < 0)
    throw Unsupported("the system gives no random numbers");
  const Chars written(g_base64_encode(bytes.data(), bytes.size()));
  return g_strdelimit(g_strdelimit(written.get(), "+", '-'), "/", '_');
}

std::string qr_code(const std::string& words) {
  constexpr int kBorder = 2;
  constexpr std::array kBlocks{"█", "▀", "▄", " "};
  const std::unique_ptr<QRcode, Calls<QRcode_free>> code(
      QRcode_encodeString8bit(words.c_str(), 0, QR_ECLEVEL_M));
  if (!code) return {};
  const int size = code->width;
  const auto is_dark = [&](int x, int y) {
    return std::min(x, y) >= 0 && std::max(x, y) < size && (code->data[y * size + x] & 1) != 0;
  };
  std::string drawn;
  for (int y = -kBorder; y < size + kBorder; y += 2) {
    if (!drawn.empty()) drawn += "\n";
    for (int x = -kBorder; x < size + kBorder; ++x)
      drawn += kBlocks.at((is_dark(x, y) ? 2 : 0) + (is_dark(x, y + 1) ? 1 : 0));
  }
  return drawn;
}

}  // namespace mvd::gst
