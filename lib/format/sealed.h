// Bytes of any length that belong to one picture, and the SEI messages that carry them.
#pragma once

#include <array>

#include "codec/nal.h"

namespace mvd {

using Uuid = std::array<uint8_t, 16>;

/// Cuts the bytes into messages that are each within the limit of size. `digest` is that of the
/// picture's slices.
std::vector<SeiMessage> sealed_messages(const Uuid& uuid, std::span<const uint8_t> bytes,
                                        uint32_t digest);
/// What one such message adds to an access unit, beyond its part of the bytes.
constexpr int kSealBytes = 32;

/// Puts the bytes together again from the messages of an access unit.
class SealedJoiner {
 public:
  explicit SealedJoiner(const Uuid& uuid) : uuid_(uuid) {}

  /// For each payload of user data, in order. It passes over those that are not its own.
  void add(std::span<const uint8_t> payload);
  bool has_any() const { return next_ > 0; }
  /// Empty unless all came whole, and were written for the slices of that digest.
  std::vector<uint8_t> take(uint32_t digest);

 private:
  Uuid uuid_;
  std::vector<uint8_t> bytes_;
  int next_ = 0;
  int count_ = 0;
  uint32_t digest_ = 0;
};

}  // namespace mvd
