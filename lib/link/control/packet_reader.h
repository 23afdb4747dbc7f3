#pragma once

#include "link/wire/rtp.h"

namespace mvd {

/// Takes big-endian numbers and bytes from a packet. Past its end, it gives zeros and nothing.
class PacketReader {
 public:
  explicit PacketReader(PacketView bytes) : rest_(bytes) {}

  PacketView bytes(size_t count) {
    is_short_ |= count > rest_.size();
    if (is_short_) return {};
    const PacketView taken = rest_.first(count);
    rest_ = rest_.subspan(count);
    return taken;
  }
  uint32_t number(int size) {
    const PacketView taken = bytes(size);
    return is_short_ ? 0 : number_at(taken, 0, size);
  }
  /// Whether more has been taken than there was.
  bool is_short() const { return is_short_; }

 private:
  PacketView rest_;
  bool is_short_ = false;
};

}  // namespace mvd
