// LinkReceiver and ControlGuest behind C functions, for web/player/link-worker.js. It is a module
// of its own, so that a thread which does nothing else can load it quickly. Times are in
// milliseconds.
#include <array>
#include <cstring>

#include "link/control/control_guest.h"
#include "link/link_receiver.h"

namespace {

using namespace mvd;

struct Message {
  enum Kind : uint8_t { kNone, kPicture, kReport, kSound, kOfUser } kind = kNone;
  Packet bytes{};
  double time = 0;
};

/// Each instance of the module serves one link.
struct End {
  LinkReceiver receiver{{.hold = Hold::kOn, .payload_type = std::nullopt}};
  ControlGuest guest{0};
  Pose pose;
  Packet input;
  std::deque<Message> messages;
  Message taken;
  std::optional<int64_t> ticks;
  int64_t first_ticks = 0;
  std::array<double, 5> figures{};
};

End& end() {
  static End only;
  return only;
}

}  // namespace

#define MVD_EXPORT extern "C" __attribute__((used, visibility("default")))

/// First of all, with a random number.
MVD_EXPORT void mvd_link_begin(uint32_t session) { end().guest = ControlGuest(session); }

/// Where to put the bytes that the next call takes.
MVD_EXPORT uint8_t* mvd_link_room(int bytes) {
  end().input.resize(bytes);
  return end().input.data();
}

/// One message of the tunnel: a port, and a packet.
MVD_EXPORT void mvd_link_take(double came_at) {
  End& link = end();
  if (link.input.empty() || link.input[0] >= kPorts) return;
  const auto port = static_cast<Port>(link.input[0]);
  const PacketView packet = PacketView(link.input).subspan(1);
  if (port == Port::kRtcp) link.guest.receive(packet, came_at / 1000);
  const bool is_followed =
      link.receiver.receive(port, {packet.begin(), packet.end()}, came_at / 1000);
  if (const auto header = read_rtp(packet); is_followed && header && port == Port::kSound) {
    link.messages.push_back({Message::kSound,
                             {header->payload.begin(), header->payload.end()},
                             1000 * (header->timestamp / kSoundClock)});
  }
}

MVD_EXPORT void mvd_link_poll(double now) {
  End& link = end();
  LinkReceiver::Output output = link.receiver.poll(now / 1000);
  if (!output.rtcp.empty()) link.messages.push_back({Message::kReport, std::move(output.rtcp)});
  for (Packet& each : link.guest.poll(now / 1000))
    link.messages.push_back({Message::kReport, std::move(each)});
  for (Packet& each : link.guest.take_messages())
    link.messages.push_back({Message::kOfUser, std::move(each)});
  for (const PicturePackets& picture : output.pictures) {
    if (!link.ticks) link.first_ticks = picture.timestamp;
    const int64_t ticks = unwrap_ticks(picture.timestamp, link.ticks.value_or(link.first_ticks));
    link.ticks = ticks;
    link.messages.push_back({Message::kPicture, access_unit_of(picture.packets, Codec::kH264),
                             1000 * seconds_of(ticks - link.first_ticks)});
  }
}

/// Gives the kind of the next message, which the three after it then describe.
MVD_EXPORT int mvd_link_next() {
  End& link = end();
  if (link.messages.empty()) return Message::kNone;
  link.taken = std::move(link.messages.front());
  link.messages.pop_front();
  return link.taken.kind;
}
MVD_EXPORT const uint8_t* mvd_link_bytes() { return end().taken.bytes.data(); }
MVD_EXPORT size_t mvd_link_size() { return end().taken.bytes.size(); }
MVD_EXPORT double mvd_link_time() { return end().taken.time; }

MVD_EXPORT void mvd_link_ask_for_keyframe() { end().receiver.ask_for_keyframe(); }

MVD_EXPORT const char* mvd_link_control() { return name(end().guest.state()); }
MVD_EXPORT bool mvd_link_needs_token() { return end().guest.needs_token(); }
/// It takes the token.
MVD_EXPORT void mvd_link_claim() { end().guest.claim({end().input.begin(), end().input.end()}); }
MVD_EXPORT void mvd_link_release() { end().guest.release(); }
/// It takes a message.
MVD_EXPORT bool mvd_link_send() { return end().guest.send(end().input); }

/// Of that field of a pose; empty past the last.
MVD_EXPORT const char* mvd_link_pose_name(size_t field) {
  return field < kPoseFields.size() ? kPoseFields[field].name : "";
}
/// It takes the field's floats, with matrices by columns as WebXR has them.
MVD_EXPORT void mvd_link_pose_field(size_t field) {
  std::vector<float>& numbers = end().pose.fields[field];
  numbers.resize(end().input.size() / sizeof(float));
  std::memcpy(numbers.data(), end().input.data(), numbers.size() * sizeof(float));
  if (kPoseFields[field].places == 0) return;
  for (size_t at = 0; at + kPlaceNumbers <= numbers.size(); at += kPlaceNumbers) {
    for (size_t k = 0; k < kPlaceNumbers; ++k) {
      if (k / 4 < k % 4) std::swap(numbers[at + k], numbers[at + k % 4 * 4 + k / 4]);
    }
  }
}
/// It takes the frame's time as an int64, or no bytes. Gives the name of a faulty field, if any.
MVD_EXPORT const char* mvd_link_send_pose() {
  Pose pose = std::exchange(end().pose, {});
  if (end().input.size() == sizeof(int64_t))
    std::memcpy(&pose.frame_time.emplace(), end().input.data(), sizeof(int64_t));
  const size_t fault = faulty_field(pose).value_or(kPoseFields.size());
  end().guest.set_pose(std::move(pose));
  return mvd_link_pose_name(fault);
}

/// What is wrong with the sender's camera; empty if nothing.
MVD_EXPORT const char* mvd_link_trouble(double now) {
  return sentence_for(end().receiver.stats(now / 1000).camera);
}

/// `output_delay` is from here to the screen. Gives the packets so far, the kbit/s, the percent
/// lost, the round trip, and the delay from the camera.
MVD_EXPORT const double* mvd_link_figures(double now, double output_delay) {
  End& link = end();
  link.receiver.set_output_delay(output_delay / 1000);
  const LinkStats stats = link.receiver.stats(now / 1000);
  link.figures = {static_cast<double>(stats.packets), stats.bit_rate / 1000, 100 * stats.loss,
                  1000 * stats.round_trip, 1000 * stats.delay};
  return link.figures.data();
}
