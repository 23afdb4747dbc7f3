#pragma once

#include <array>
#include <cstdint>
#include <span>

namespace mvd {

/// Most significant bit first, and not inverted. It goes on from `crc`.
template <int kBits, uint32_t kPolynomial>
uint32_t crc_of(std::span<const uint8_t> bytes, uint32_t crc) {
  constexpr uint32_t kMask = (1U << kBits) - 1;
  static constexpr auto kTable = [] {
    std::array<uint32_t, 256> table{};
    for (uint32_t byte = 0; byte < table.size(); ++byte) {
      uint32_t entry = byte << (kBits - 8);
      for (int bit = 0; bit < 8; ++bit)
        entry = ((entry << 1) & kMask) ^ (entry >> (kBits - 1) != 0 ? kPolynomial : 0);
      table[byte] = entry;
    }
    return table;
  }();
  for (const uint8_t byte : bytes) crc = ((crc << 8) & kMask) ^ kTable[(crc >> (kBits - 8)) ^ byte];
  return crc;
}

/// CRC-16/CCITT-FALSE.
inline uint16_t crc16(std::span<const uint8_t> bytes) {
  return static_cast<uint16_t>(crc_of<16, 0x1021>(bytes, 0xFFFF));
}

constexpr uint32_t kCrc24Start = 0xB704CE;

/// CRC-24/OPENPGP. It goes on from `crc`.
inline uint32_t crc24(std::span<const uint8_t> bytes, uint32_t crc = kCrc24Start) {
  return crc_of<24, 0x864CFB>(bytes, crc);
}

}  // namespace mvd
