// Where the page is served, and who may see it.
#pragma once

#include "net/sink/destination.h"

namespace mvd::gst {

struct Access {
  /// Throws InvalidInput.
  static Access of(const Uri& uri, const SinkSettings& settings);

  /// The address for viewers.
  std::string page() const { return page(host); }
  std::string page(const std::string& by_host) const;
  /// What a viewer must show to take control: `given`, or else `spare` where watching is not open
  /// to this machine alone. Throws InvalidInput.
  std::string control_token(const std::string& given, const std::string& spare) const;
  std::string control_page(const std::string& its_token) const;
  bool takes_token(const std::string& given) const;
  /// For a Host or an Origin. Where loopback is the only guard, another site that the user has open
  /// must not get in through the user's browser.
  bool trusts(const std::string& url) const;

  bool is_secure = false;
  std::string host;  ///< For viewers.
  Endpoint at;       ///< To listen on, in digits.
  bool is_loopback = false;
  std::string token;
  bool is_token_new = false;
  std::vector<std::string> other_hosts{};  ///< For viewers on the machine's other networks.
  bool is_shared = false;  ///< The user has said that others reach it, even on loopback.
};

/// Letters and digits that nobody can guess.
std::string new_secret();

/// For light letters on a dark ground. Cameras read it the other way round too.
std::string qr_code(const std::string& words);

}  // namespace mvd::gst
