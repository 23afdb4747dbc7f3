// SRTP and SRTCP (RFC 3711) with AES_CM_128_HMAC_SHA1_80, by libsrtp.
#pragma once

#include <memory>
#include <string>

#include "link/wire/rtp.h"

namespace mvd::gst {

/// For one thread at a time. With no key, it changes nothing.
class Cipher {
 public:
  /// `key` is 30 bytes, in base64 or hexadecimal. Throws InvalidInput, and never quotes it.
  explicit Cipher(const std::string& key);
  Cipher(const Cipher&) = delete;
  Cipher& operator=(const Cipher&) = delete;
  ~Cipher();

  bool has_key() const { return state_ != nullptr; }
  /// Bytes that it adds to a packet.
  int overhead() const;
  /// Both are false for a packet that is to be dropped.
  bool protect(Port port, Packet& bytes);
  bool unprotect(Port port, Packet& bytes);

  /// RTCP packets, which need no state to be checked.
  int refused_in_a_row() const;

  /// RTCP that tells how often each stream's numbers have come round, which a receiver that joins
  /// late cannot know. `unprotect` heeds it. Empty while none has.
  Packet rollovers(uint32_t from) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace mvd::gst
