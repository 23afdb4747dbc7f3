// FEC packets in the form of SMPTE 2022-1. Each gives back any one of the packets that it
// covers.
#pragma once

#include "link/wire/rtp.h"

namespace mvd {

constexpr int kMostCovered = 255;

struct FecHeader {
  uint32_t ssrc;
  uint16_t sequence;
};

/// For packets whose numbers are `step` apart.
Packet make_fec(const std::vector<PacketView>& covered, int step, FecHeader header);

struct Coverage {
  uint16_t first;
  int step;
  int count;
};

/// Empty unless it is an FEC packet.
std::optional<Coverage> coverage_of(PacketView fec);

/// The packet that `others` lack. Empty if they do not fit the FEC.
std::optional<Packet> recover(PacketView fec, const std::vector<PacketView>& others,
                              uint16_t sequence, uint32_t ssrc);

}  // namespace mvd
