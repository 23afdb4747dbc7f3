#pragma once

#include <array>
#include <cstdint>
#include <span>

namespace mvd {

/// CRC-16/CCITT-FALSE: polynomial 0x1021, starting from 0xFFFF, most significant bit first.
inline uint16_t crc16(std::span<const uint8_t> bytes) {
  static constexpr auto kTable = [] {
    std::array<uint16_t, 256> table{};
    for (unsigned byte = 0; byte < table.size(); ++byte) {
      unsigned entry = byte << 8;
      for (int bit = 0; bit < 8; ++bit)
        entry = (entry << 1) ^ ((entry & 0x8000) != 0 ? 0x11021 : 0);
      table[byte] = entry;
    }
    return table;
  }();
  uint16_t crc = 0xFFFF;
  for (const uint8_t byte : bytes) crc = (crc << 8) ^ kTable[(crc >> 8) ^ byte];
  return crc;
}

constexpr uint32_t kCrc24Start = 0xB704CE;

/// CRC-24/OPENPGP: polynomial 0x864CFB, most significant bit first. It goes on from `crc`.
inline uint32_t crc24(std::span<const uint8_t> bytes, uint32_t crc = kCrc24Start) {
  static constexpr auto kTable = [] {
    std::array<uint32_t, 256> table{};
    for (uint32_t byte = 0; byte < table.size(); ++byte) {
      uint32_t entry = byte << 16;
      for (int bit = 0; bit < 8; ++bit)
        entry = (entry << 1) ^ ((entry & 0x800000) != 0 ? 0x1864CFB : 0);
      table[byte] = entry;
    }
    return table;
  }();
  for (const uint8_t byte : bytes) crc = ((crc << 8) & 0xFFFFFF) ^ kTable[(crc >> 16) ^ byte];
  return crc;
}

}  // namespace mvd
