#include "link/wire/fec.h"

#include <algorithm>

namespace mvd {
namespace {

constexpr int kPayloadType = 97;
// Where each field is in an FEC packet.
constexpr size_t kFirst = kRtpHeader;
constexpr size_t kLength = kRtpHeader + 2;
constexpr size_t kType = kRtpHeader + 4;
constexpr size_t kTimestamp = kRtpHeader + 8;
constexpr size_t kDirection = kRtpHeader + 12;
constexpr size_t kStep = kRtpHeader + 13;
constexpr size_t kCount = kRtpHeader + 14;
constexpr size_t kSums = kRtpHeader + 16;
constexpr uint8_t kRow = 0x40;

void add_to(Packet& fec, PacketView packet) {
  const size_t length = packet.size() - kRtpHeader;
  fec.resize(std::max(fec.size(), kSums + length));
  fec[0] ^= packet[0] & 0x3F;
  fec[1] ^= packet[1] & 0x80;
  fec[kType] ^= packet[1] & 0x7F;
  set_number(fec, kLength, 2, number_at(fec, kLength, 2) ^ length);
  for (size_t k = 0; k < 4; ++k) fec[kTimestamp + k] ^= packet[4 + k];
  for (size_t k = 0; k < length; ++k) fec[kSums + k] ^= packet[kRtpHeader + k];
}

}  // namespace

Packet make_fec(const std::vector<PacketView>& covered, int step, FecHeader header) {
  Packet fec(kSums);
  fec[0] = fec[kType] = 0x80;
  fec[1] = kPayloadType;
  set_number(fec, 2, 2, header.sequence);
  set_number(fec, 4, 4, number_at(covered.back(), 4, 4));
  set_number(fec, 8, 4, header.ssrc);
  set_number(fec, kFirst, 2, number_at(covered.front(), 2, 2));
  fec[kDirection] = step == 1 ? kRow : 0;
  fec[kStep] = step;
  fec[kCount] = covered.size();
  for (const PacketView packet : covered) add_to(fec, packet);
  return fec;
}

std::optional<Coverage> coverage_of(PacketView fec) {
  if (fec.size() < kSums || fec[0] >> 6 != 2 || fec[kStep] == 0 || fec[kCount] == 0) {
    return std::nullopt;
  }
  return Coverage{static_cast<uint16_t>(number_at(fec, kFirst, 2)), fec[kStep], fec[kCount]};
}

std::optional<Packet> recover(PacketView fec, const std::vector<PacketView>& others,
                              uint16_t sequence, uint32_t ssrc) {
  Packet sums(fec.begin(), fec.end());
  for (const PacketView packet : others) add_to(sums, packet);
  const size_t length = number_at(sums, kLength, 2);
  if (sums.size() > fec.size() || kSums + length > sums.size()) return std::nullopt;
  Packet packet{sums[0], static_cast<uint8_t>((sums[1] & 0x80) | (sums[kType] & 0x7F))};
  append_number(packet, 2, sequence);
  append_number(packet, 4, number_at(sums, kTimestamp, 4));
  append_number(packet, 4, ssrc);
  packet.insert(packet.end(), &sums[0] + kSums, &sums[0] + kSums + length);
  return packet;
}

}  // namespace mvd
