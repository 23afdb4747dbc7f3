#pragma once

#include <cstdint>
#include <span>

namespace mvd {

/// CRC-16/CCITT-FALSE: polynomial 0x1021, starting from 0xFFFF, most significant bit first.
inline uint16_t crc16(std::span<const uint8_t> bytes) {
  unsigned crc = 0xFFFF;
  for (const uint8_t byte : bytes) {
    crc ^= unsigned{byte} << 8;
    for (int bit = 0; bit < 8; ++bit) crc = (crc << 1) ^ ((crc & 0x8000) != 0 ? 0x11021 : 0);
  }
  return static_cast<uint16_t>(crc);
}

}  // namespace mvd
