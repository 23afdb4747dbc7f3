#pragma once

#include "net/uri.h"

namespace mvd::gst {

/// The user's; `key` may be empty. Throws InvalidInput.
GioRef<GTlsCertificate> load_certificate(const std::string& path, const std::string& key);

/// A self-signed one, which is made once and kept, and again when it has expired.
GioRef<GTlsCertificate> own_certificate(const std::string& host);

/// Its SHA-256, as browsers show it.
std::string fingerprint_of(GTlsCertificate* certificate);

}  // namespace mvd::gst
