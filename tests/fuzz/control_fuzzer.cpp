// Whatever a viewer sends, the program hears only whole poses and messages within the limits, and
// only from one who has control. Each record of the input is a byte that says how it is sent and
// how much later, a byte of length, and its bytes.
#include <cstdlib>

#include "link/control/control_guest.h"
#include "link/control/control_host.h"

namespace {

using namespace mvd;

void require(bool holds) {
  if (!holds) std::abort();
}

/// Lays the bytes over a real packet from the place that the first names, so that they get past the
/// session's numbers.
Packet overlaid(Packet real, PacketView bytes) {
  for (size_t k = 1; k < bytes.size() && bytes[0] + k <= real.size(); ++k)
    real[bytes[0] + k - 1] = bytes[k];
  return real;
}

void check(const std::vector<ControlEvent>& events, bool& has_control) {
  for (const auto& [kind, pose, message] : events) {
    require(has_control != (kind == ControlEvent::Kind::kTaken));
    has_control = kind != ControlEvent::Kind::kReleased;
    require(kind != ControlEvent::Kind::kPose || !faulty_field(pose));
    require(message.size() <= kMostMessageBytes);
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const auto seat = std::make_shared<ControlSeat>();
  ControlHost host(seat, 1);
  ControlGuest guest(2);
  host.set_token("t");
  guest.claim("t");
  Pose still;
  still.fields[0] = {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1};
  bool has_control = false;
  double now = 0;
  for (PacketView rest(data, size); rest.size() >= 2;) {
    const int how = rest[0] & 7;
    now += (rest[0] >> 3 == 31 ? 400 : rest[0] >> 3) * 0.01;
    const PacketView bytes = rest.subspan(2, std::min<size_t>(rest[1], rest.size() - 2));
    rest = rest.subspan(2 + bytes.size());
    const std::optional<Pose> pose = read_pose(bytes);
    require(!pose || (!faulty_field(*pose) && read_pose(write_pose(*pose))));
    guest.set_pose(pose.value_or(still));
    if (how == 0) host.receive(bytes, now);
    if (how == 1) guest.send(Packet(bytes.size() * 70));
    if (how == 2) host.send(bytes);
    if (how == 3) guest.claim(bytes.size() % 2 == 0 ? "t" : "wrong");
    for (const Packet& each : host.poll(now))
      guest.receive(how == 4 ? overlaid(each, bytes) : each, now);
    for (const Packet& each : guest.poll(now))
      host.receive(how > 5 ? overlaid(each, bytes) : each, now);
    check(host.take_events(), has_control);
    require(has_control == *seat);
    for (const Packet& message : guest.take_messages())
      require(message.size() <= kMostMessageBytes);
  }
  return 0;
}
