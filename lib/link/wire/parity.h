// Parity packets in the form of SMPTE 2022-1. Each gives back any one of the packets that it
// covers.
#pragma once

#include "link/wire/rtp.h"

namespace mvd {

constexpr int kMostCovered = 255;

struct ParityHeader {
  uint32_t source;
  uint16_t sequence;
};

/// For packets whose numbers are `step` apart.
Packet make_parity(const std::vector<PacketView>& covered, int step, ParityHeader header);

struct Coverage {
  uint16_t first;
  int step;
  int count;
};

/// Empty unless it is a parity packet.
std::optional<Coverage> coverage_of(PacketView parity);

/// The packet that `others` lack. Empty if they do not fit the parity.
std::optional<Packet> recover(PacketView parity, const std::vector<PacketView>& others,
                              uint16_t sequence, uint32_t source);

}  // namespace mvd
