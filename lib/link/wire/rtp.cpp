#include "link/wire/rtp.h"

#include "format/mending.h"

namespace mvd {
namespace {

/// Times are rounded on their way to timestamps.
constexpr int kTickSlack = 45;

/// Calls `found` with the type of each NAL unit in the payload, and whether it starts there.
template <class Found>
void for_each_unit(PacketView payload, const CodecTraits& traits, const Found& found) {
  const NalTraits& nal = traits.nal;
  const size_t header = nal.header_bytes;
  if (payload.size() <= header) return;
  const int type = nal.type_of(payload[0]);
  if (type == traits.rtp.fragment) {
    found(payload[header] & nal.type_mask, (payload[header] & 0x80) != 0);
  } else if (type == traits.rtp.aggregate) {
    for (size_t at = header; at + 2 < payload.size(); at += 2 + number_at(payload, at, 2)) {
      found(nal.type_of(payload[at + 2]), true);
    }
  } else {
    found(type, true);
  }
}

}  // namespace

uint32_t number_at(PacketView bytes, size_t at, int size) {
  uint32_t value = 0;
  for (int k = 0; k < size; ++k) value = value << 8 | bytes[at + k];
  return value;
}

void set_number(Packet& bytes, size_t at, int size, uint32_t value) {
  for (int k = size - 1; k >= 0; --k, value >>= 8) bytes[at + k] = value & 0xFF;
}

void append_number(Packet& bytes, int size, uint32_t value) {
  bytes.resize(bytes.size() + size);
  set_number(bytes, bytes.size() - size, size, value);
}

std::optional<RtpHeader> read_rtp(PacketView packet) {
  if (packet.size() < kRtpHeader || packet[0] >> 6 != 2) return std::nullopt;
  size_t start = kRtpHeader + size_t{4} * (packet[0] & 15);
  if ((packet[0] & 0x10) != 0) {
    if (packet.size() < start + 4) return std::nullopt;
    start += 4 + size_t{4} * number_at(packet, start + 2, 2);
  }
  const size_t padding = (packet[0] & 0x20) != 0 ? packet.back() : 0;
  // These payload types are RTCP's packet types.
  const int type = packet[1] & 0x7F;
  if (packet.size() < start + padding || (type >= 72 && type <= 79)) return std::nullopt;
  return RtpHeader{(packet[1] & 0x80) != 0,
                   type,
                   static_cast<uint16_t>(number_at(packet, 2, 2)),
                   number_at(packet, 4, 4),
                   number_at(packet, 8, 4),
                   packet.subspan(start, packet.size() - start - padding)};
}

Packet original_of(const RtpHeader& resent, int payload_type, uint32_t ssrc) {
  if (resent.payload.size() <= 2) return {};
  Packet packet{0x80, static_cast<uint8_t>((resent.marker ? 0x80 : 0) | payload_type),
                resent.payload[0], resent.payload[1]};
  append_number(packet, 4, resent.timestamp);
  append_number(packet, 4, ssrc);
  packet.insert(packet.end(), resent.payload.begin() + 2, resent.payload.end());
  return packet;
}

Codec codec_of(PacketView payload) {
  // Slices, parameter sets, delimiter, SEI, aggregates and fragments. No packet of H.264 starts
  // like one of them, with a second byte as low as H.265's.
  constexpr uint64_t kHevcTypes = 0b111 | 3 << 8 | 7 << 19 | 15ULL << 32 | 3ULL << 39 | 3ULL << 48;
  const bool hevc = payload.size() >= 2 && (payload[0] & 0x81) == 0 &&
                    (kHevcTypes >> (payload[0] >> 1) & 1) != 0 && payload[1] > 0 && payload[1] < 8;
  return hevc ? Codec::kH265 : Codec::kH264;
}

bool is_usual(PacketView payload, Codec codec) {
  if (payload.empty()) return true;
  const CodecTraits& traits = traits_of(codec);
  const int type = traits.nal.type_of(payload[0]);
  return type <= traits.rtp.aggregate || type == traits.rtp.fragment;
}

std::vector<uint8_t> access_unit_of(std::span<const Packet> packets, Codec codec) {
  const CodecTraits& traits = traits_of(codec);
  const NalTraits& nal = traits.nal;
  const size_t header = nal.header_bytes;
  std::vector<uint8_t> unit;
  for (const Packet& packet : packets) {
    const PacketView payload = read_rtp(packet).value_or(RtpHeader()).payload;
    if (payload.size() <= header) continue;
    const int type = nal.type_of(payload[0]);
    if (type == traits.rtp.fragment) {
      if ((payload[header] & 0x80) != 0) {
        append_framed(unit, payload.first(header), 0);
        uint8_t& first = unit[unit.size() - header];
        first ^= (type ^ (payload[header] & nal.type_mask)) << nal.type_shift;
      }
      unit.insert(unit.end(), payload.begin() + static_cast<ptrdiff_t>(header) + 1, payload.end());
    } else if (type == traits.rtp.aggregate) {
      for (PacketView rest = payload.subspan(header); rest.size() > 2;) {
        const size_t size = std::min<size_t>(number_at(rest, 0, 2), rest.size() - 2);
        append_framed(unit, rest.subspan(2, size), 0);
        rest = rest.subspan(2 + size);
      }
    } else {
      append_framed(unit, payload, 0);
    }
  }
  return unit;
}

void PictureKind::add(const RtpHeader& packet, Codec codec) {
  const CodecTraits& traits = traits_of(codec);
  for_each_unit(packet.payload, traits, [&](int type, bool starts) {
    is_predicted |= traits.nal.slices.has(type) && !traits.nal.key_slices.has(type);
    if (!starts) return;
    is_keyframe |= traits.nal.key_slices.has(type);
    has_headers |= type == traits.rtp.first_parameter_set;
    if (type != traits.nal.sei) return;
    if (const auto span = find_mending(packet.payload)) {
      mended_from = packet.timestamp - static_cast<uint32_t>(*span * 9 / 100);
    }
  });
}

bool PictureKind::follows(uint32_t timestamp) const {
  return is_keyframe ||
         (mended_from && static_cast<int32_t>(*mended_from - timestamp) <= kTickSlack);
}

}  // namespace mvd
