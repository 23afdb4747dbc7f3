// The addresses that mvdsink and mvdsrc take, and the secrets in them.
#pragma once

#include <gio/gio.h>

#include <string>
#include <vector>

#include "common/refs.h"

namespace mvd::gst {

template <class T>
using GioRef = std::unique_ptr<T, Calls<g_object_unref>>;

enum class Scheme : uint8_t {
  kFile,
  kStandardStream,
  kRtp,
  kSrt,
  kRtsp,
  kRtmp,
  kHttp,
  kWhip,
  kWhep,
  kOther
};

struct Endpoint {
  std::string host;
  int port = 0;
};

struct Login {
  std::string user;
  std::string password;  ///< Empty for none.
};

class Uri {
 public:
  enum Schemes : uint8_t { kOurSchemes, kAnyScheme };

  /// A URI, a file's name, or "-". Throws InvalidInput for an empty one or an unknown scheme.
  explicit Uri(std::string given, Schemes schemes = kOurSchemes);

  Scheme scheme() const { return scheme_; }
  bool is_secure() const { return is_secure_; }
  /// As given, but an RTSP address has lost its login.
  const std::string& location() const { return location_; }
  /// Of a file. Escapes in a file:// URI are undone.
  const std::string& path() const { return path_; }
  /// Of a file, in lower case and with its dot.
  std::string suffix() const;
  /// With no host, it is every interface. Throws InvalidInput unless the port is in this range.
  Endpoint endpoint(int least_port, int most_port = 65535) const;
  /// What follows the port.
  std::string rest() const;
  /// MVD_RTSP_PASSWORD gives a password that the address lacks. Throws InvalidInput for a user who
  /// then has none.
  Login login() const;

  /// In quotes, and fit for a log.
  std::string shown() const;
  /// `message`, without any of this address's secrets.
  std::string hide_in(std::string message) const;

 private:
  std::string given_;
  Scheme scheme_ = Scheme::kFile;
  bool is_secure_ = false;
  std::string location_;
  std::string path_;
  Login written_;
  std::vector<std::string> secrets_;
};

/// IPv4 where the name has both kinds, so that two ends choose alike. Throws InvalidInput.
GioRef<GInetAddress> resolve(const std::string& host);
std::string name_of(GInetAddress* address);
/// The address from which this machine reaches `peer`; null if there is no route. Nothing is sent.
GioRef<GInetAddress> own_address_towards(GInetAddress* peer);
/// Whether this machine has a default route.
bool has_network();
/// Whether it has none, and no other route that is known to lead to the address's host.
bool lacks_network_for(const Uri& uri);
/// An IPv6 host gets its brackets.
std::string host_and_port(const Endpoint& endpoint);

/// `given`, or else the variable's value.
std::string or_from_environment(const std::string& given, const char* variable);

}  // namespace mvd::gst
