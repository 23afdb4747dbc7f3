// RTP packets (RFC 3550), and what their H.264 (RFC 6184) or H.265 (RFC 7798) payloads tell.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "codec/nal.h"

namespace mvd {

using Packet = std::vector<uint8_t>;
using PacketView = std::span<const uint8_t>;

constexpr size_t kRtpHeader = 12;
constexpr double kVideoClock = 90000;
/// Of ours, which is Opus.
constexpr double kSoundClock = 48000;
constexpr int kSoundPayloadType = 111;
/// Of IP and UDP.
constexpr int kDatagramHeaders = 28;

/// By their distance from the video's.
enum class Port : uint8_t { kVideo, kRtcp, kSound, kSoundRtcp, kFec };
constexpr int kPorts = 5;

struct Datagram {
  Port port;
  Packet bytes;
};

/// Big-endian. The bytes must be there.
uint32_t number_at(PacketView bytes, size_t at, int size);
void set_number(Packet& bytes, size_t at, int size, uint32_t value);
void append_number(Packet& bytes, int size, uint32_t value);

struct RtpHeader {
  bool marker;
  int payload_type;
  uint16_t sequence;
  uint32_t timestamp;
  uint32_t ssrc;
  PacketView payload;
};

/// Empty unless it is an RTP packet.
std::optional<RtpHeader> read_rtp(PacketView packet);

/// The packet that `resent` holds (RFC 4588). Empty if it holds none.
Packet original_of(const RtpHeader& resent, int payload_type, uint32_t ssrc);

/// The number that ends in these 16 bits and is nearest to `near`.
inline int64_t unwrap(uint16_t sequence, int64_t near) {
  return near + static_cast<int16_t>(sequence - static_cast<uint16_t>(near));
}

inline double seconds_of(int64_t ticks) { return static_cast<double>(ticks) / kVideoClock; }

inline int64_t unwrap_ticks(uint32_t timestamp, int64_t near) {
  return near + static_cast<int32_t>(timestamp - static_cast<uint32_t>(near));
}

/// From any one packet's payload.
Codec codec_of(PacketView payload);

/// False for a kind of packet that would stop a depayloader, as encrypted bytes may seem to be.
bool is_usual(PacketView payload, Codec codec);

/// In byte-stream form, from all of a picture's packets in order.
std::vector<uint8_t> access_unit_of(std::span<const Packet> packets, Codec codec);

/// What a picture needs of those before it, from its packets in order.
struct PictureKind {
  bool is_keyframe = false;
  bool is_predicted = false;  ///< Any part of a slice tells this.
  bool has_headers = false;   ///< From the first of them on.
  /// It refers to nothing after the picture of this timestamp.
  std::optional<uint32_t> mended_from;

  void add(const RtpHeader& packet, Codec codec);
  /// Whether it can be decoded by one who has all up to `timestamp`.
  bool follows(uint32_t timestamp) const;
};

}  // namespace mvd
