// An application packet `mvdT`, whose SSRC is `from`. Its data, padded to whole words:
//
//   to u32, flags u8, state u8, claim u16, the receipt's two u32, clock u32,
//   then three parts, each behind its u16 length: the token, the pose, and the segment.
//
// The flags are 1 from the host, 2 needs a token, 4 the segment ends a message. A segment is its
// u32 number and its bytes.
#include "link/control/control_packet.h"

#include "link/control/packet_reader.h"
#include "link/wire/rtcp.h"

namespace mvd {
namespace {

constexpr const char* kName = "mvdT";
enum Flag : uint8_t { kFromHost = 1, kNeedsToken = 2, kEndsMessage = 4 };
constexpr size_t kNumberBytes = 4;

void append_part(Packet& out, const Packet& part) {
  append_number(out, 2, part.size());
  out.insert(out.end(), part.begin(), part.end());
}

}  // namespace

const char* name(ControlState state) {
  constexpr std::array kNames{"off", "open", "granted", "busy", "refused", "asking"};
  return kNames[static_cast<size_t>(state)];
}

Packet write_control(const ControlPacket& packet) {
  Packet segment;
  if (packet.segment) {
    append_number(segment, kNumberBytes, packet.segment->number);
    segment.insert(segment.end(), packet.segment->bytes.begin(), packet.segment->bytes.end());
  }
  Packet data;
  append_number(data, 4, packet.to);
  append_number(data, 1,
                (packet.is_from_host ? kFromHost : 0) | (packet.needs_token ? kNeedsToken : 0) |
                    (packet.segment && packet.segment->is_last ? kEndsMessage : 0));
  append_number(data, 1, static_cast<uint32_t>(packet.state));
  append_number(data, 2, packet.claim);
  for (const uint32_t word : {packet.receipt.next, packet.receipt.later, packet.clock_ms})
    append_number(data, 4, word);
  append_part(data, {packet.token.begin(), packet.token.end()});
  append_part(data, packet.pose ? write_pose(*packet.pose) : Packet());
  append_part(data, segment);
  std::vector<uint32_t> words((data.size() + 3) / 4);
  data.resize(4 * words.size());
  for (size_t k = 0; k < words.size(); ++k) words[k] = number_at(data, 4 * k, 4);
  return write_application(packet.from, kName, words);
}

bool is_control(PacketView rtcp) { return !read_application(rtcp, kName).empty(); }

std::optional<ControlPacket> read_control(PacketView rtcp) {
  Packet data;
  for (const uint32_t word : read_application(rtcp, kName)) append_number(data, 4, word);
  PacketReader in(data);
  ControlPacket packet;
  packet.to = in.number(4);
  const uint32_t flags = in.number(1);
  const uint32_t state = in.number(1);
  packet.claim = in.number(2);
  for (uint32_t* word : {&packet.receipt.next, &packet.receipt.later, &packet.clock_ms})
    *word = in.number(4);
  const PacketView token = in.bytes(in.number(2));
  const PacketView pose = in.bytes(in.number(2));
  const PacketView segment = in.bytes(in.number(2));
  if (in.is_short() || state > static_cast<uint32_t>(ControlState::kRefused) ||
      token.size() > kMostTokenBytes ||
      segment.size() > kNumberBytes + MessageChannel::kMostSegmentBytes) {
    return std::nullopt;
  }
  packet.from = number_at(rtcp, 4, 4);
  packet.is_from_host = (flags & kFromHost) != 0;
  packet.needs_token = (flags & kNeedsToken) != 0;
  packet.state = static_cast<ControlState>(state);
  packet.token.assign(token.begin(), token.end());
  packet.pose = read_pose(pose);
  if (segment.size() >= kNumberBytes) {
    packet.segment = {number_at(segment, 0, kNumberBytes),
                      (flags & kEndsMessage) != 0,
                      {segment.begin() + kNumberBytes, segment.end()}};
  }
  return packet;
}

std::vector<Packet> write_with_segments(ControlPacket status,
                                        std::vector<MessageChannel::Segment> segments) {
  std::vector<Packet> packets;
  // A pose and a segment would not fit one datagram.
  if (segments.empty() || status.pose) packets.push_back(write_control(status));
  status.pose.reset();
  for (MessageChannel::Segment& segment : segments) {
    status.segment = std::move(segment);
    packets.push_back(write_control(status));
  }
  return packets;
}

}  // namespace mvd
