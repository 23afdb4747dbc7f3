#pragma once

#include <sstream>
#include <stdexcept>
#include <string>

namespace mvd {

/// Input that is wrong or past a limit. The text names the cause and is fit to show to a user.
class InvalidInput : public std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A stream that may be valid, but needs something that this release does not have.
class Unsupported : public std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Joins anything printable into a message.
template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream out;
  out.imbue(std::locale::classic());
  (out << ... << parts);
  return out.str();
}

}  // namespace mvd
