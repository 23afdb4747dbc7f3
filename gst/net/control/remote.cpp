#include "net/control/remote.h"

namespace mvd::gst {

Specs remote_properties() {
  return {
      flag_spec("control",
                "RTP: claim control, so as to send poses and messages. Setting it while playing "
                "makes a new claim",
                false),
      text_spec("control-token", "RTP: the sender's control-token")};
}

void ControlRemote::follow(const Properties& properties, const std::string& usual_token) {
  const std::string token =
      properties.is_set("control-token") ? properties.string("control-token") : usual_token;
  check_control_token(token);
  const std::lock_guard lock(mutex_);
  properties.flag("control") ? guest_.claim(token) : guest_.release();
}

bool ControlRemote::send(PacketView message) {
  check_message(message.size());
  const std::lock_guard lock(mutex_);
  return guest_.send(message);
}

bool ControlRemote::set_pose(Pose pose) {
  const std::lock_guard lock(mutex_);
  return guest_.set_pose(std::move(pose));
}

void ControlRemote::add_stats(GstStructure* stats) const {
  const std::lock_guard lock(mutex_);
  if (guest_.state() != ControlState::kOff)
    gst_structure_set(stats, "control", G_TYPE_STRING, name(guest_.state()), nullptr);
}

void ControlRemote::take_leave() {
  constexpr int kMostSteps = 200;
  constexpr gulong kStepMicroseconds = 5000;
  std::unique_lock lock(mutex_);
  guest_.release();
  for (int step = 0; step < kMostSteps && !guest_.is_settled(); ++step) {
    lock.unlock();
    g_usleep(kStepMicroseconds);
    lock.lock();
  }
}

void ControlRemote::receive(PacketView rtcp, double now) {
  const std::lock_guard lock(mutex_);
  guest_.receive(rtcp, now);
}

std::vector<Packet> ControlRemote::poll(double now) {
  const std::lock_guard lock(mutex_);
  return guest_.poll(now);
}

void ControlRemote::tell() {
  std::unique_lock lock(mutex_);
  const ControlState state = guest_.state();
  const bool is_news = std::exchange(told_, state) != state;
  const std::vector<Packet> messages = guest_.take_messages();
  lock.unlock();
  if (is_news)
    poster_.post(Structure(
        gst_structure_new(kControlMessage, "state", G_TYPE_STRING, name(state), nullptr)));
  for (const Packet& message : messages) poster_.post(user_message(message));
}

}  // namespace mvd::gst
