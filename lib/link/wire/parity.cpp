#include "link/wire/parity.h"

#include <algorithm>

namespace mvd {
namespace {

constexpr int kPayloadType = 97;
// Where each field is in a parity packet.
constexpr size_t kFirst = kRtpHeader;
constexpr size_t kLength = kRtpHeader + 2;
constexpr size_t kType = kRtpHeader + 4;
constexpr size_t kTimestamp = kRtpHeader + 8;
constexpr size_t kDirection = kRtpHeader + 12;
constexpr size_t kStep = kRtpHeader + 13;
constexpr size_t kCount = kRtpHeader + 14;
constexpr size_t kSums = kRtpHeader + 16;
constexpr uint8_t kRow = 0x40;

void add_to(Packet& parity, PacketView packet) {
  const size_t length = packet.size() - kRtpHeader;
  parity.resize(std::max(parity.size(), kSums + length));
  parity[0] ^= packet[0] & 0x3F;
  parity[1] ^= packet[1] & 0x80;
  parity[kType] ^= packet[1] & 0x7F;
  set_number(parity, kLength, 2, number_at(parity, kLength, 2) ^ length);
  for (size_t k = 0; k < 4; ++k) parity[kTimestamp + k] ^= packet[4 + k];
  for (size_t k = 0; k < length; ++k) parity[kSums + k] ^= packet[kRtpHeader + k];
}

}  // namespace

Packet make_parity(const std::vector<PacketView>& covered, int step, ParityHeader header) {
  Packet parity(kSums);
  parity[0] = parity[kType] = 0x80;
  parity[1] = kPayloadType;
  set_number(parity, 2, 2, header.sequence);
  set_number(parity, 4, 4, number_at(covered.back(), 4, 4));
  set_number(parity, 8, 4, header.source);
  set_number(parity, kFirst, 2, number_at(covered.front(), 2, 2));
  parity[kDirection] = step == 1 ? kRow : 0;
  parity[kStep] = step;
  parity[kCount] = covered.size();
  for (const PacketView packet : covered) add_to(parity, packet);
  return parity;
}

std::optional<Coverage> coverage_of(PacketView parity) {
  if (parity.size() < kSums || parity[0] >> 6 != 2 || parity[kStep] == 0 || parity[kCount] == 0) {
    return std::nullopt;
  }
  return Coverage{static_cast<uint16_t>(number_at(parity, kFirst, 2)), parity[kStep],
                  parity[kCount]};
}

std::optional<Packet> recover(PacketView parity, const std::vector<PacketView>& others,
                              uint16_t sequence, uint32_t source) {
  Packet sums(parity.begin(), parity.end());
  for (const PacketView packet : others) add_to(sums, packet);
  const size_t length = number_at(sums, kLength, 2);
  if (sums.size() > parity.size() || kSums + length > sums.size()) return std::nullopt;
  Packet packet{sums[0], static_cast<uint8_t>((sums[1] & 0x80) | (sums[kType] & 0x7F))};
  append_number(packet, 2, sequence);
  append_number(packet, 4, number_at(sums, kTimestamp, 4));
  append_number(packet, 4, source);
  packet.insert(packet.end(), &sums[0] + kSums, &sums[0] + kSums + length);
  return packet;
}

}  // namespace mvd
