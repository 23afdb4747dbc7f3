// Any packets, at any times, leave both ends of a link running. Each record of the input is a byte
// that says where it goes and how much later, a byte of length, and the packet.
#include <cstdint>

#include "link/link_receiver.h"
#include "link/link_sender.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace mvd;
  LinkSender sender({.ceiling = 1e6, .floor = 1e5});
  LinkReceiver receiver({});
  double now = 0;
  uint16_t sequence = 0;
  for (PacketView rest(data, size); rest.size() >= 2;) {
    const int where = rest[0] & 7;
    now += (rest[0] >> 3) * 0.02;
    const PacketView bytes = rest.subspan(2, std::min<size_t>(rest[1], rest.size() - 2));
    rest = rest.subspan(2 + bytes.size());
    if (where < kPorts)
      receiver.receive(static_cast<Port>(where), {bytes.begin(), bytes.end()}, now);
    if (where == kPorts) sender.receive(bytes, now);
    if (where > kPorts) {
      Packet packet{0x80, static_cast<uint8_t>(where == 7 ? 0xE0 : 0x60)};
      append_number(packet, 2, sequence++);
      append_number(packet, 4, static_cast<uint32_t>(now * kVideoClock));
      append_number(packet, 4, 0);
      packet.insert(packet.end(), bytes.begin(), bytes.end());
      sender.send(packet, sequence, 0, now);
    }
    for (Datagram& each : sender.poll(now)) {
      if (bytes.size() % 4 != 0) receiver.receive(each.port, std::move(each.bytes), now);
    }
    const LinkReceiver::Output output = receiver.poll(now);
    for (const PicturePackets& picture : output.pictures) {
      for (const Codec codec : {Codec::kH264, Codec::kH265}) access_unit_of(picture.packets, codec);
    }
    sender.receive(output.rtcp, now);
    sender.wish(now);
  }
  return 0;
}
