// A viewer's end of the way back. It has no socket and no clock; `now` is in seconds.
#pragma once

#include <cmath>

#include "link/control/control_packet.h"

namespace mvd {

/// It sends nothing unless a sender asks.
class ControlGuest {
 public:
  /// `session` is a random number.
  explicit ControlGuest(uint32_t session) : number_(session) {}

  /// The claim is made in each new session too, until it is turned down or taken back. So control
  /// outlasts an outage, but never passes to a viewer who was once told no.
  void claim(std::string token);
  /// Messages that are still on their way get a moment to arrive first.
  void release();
  /// These two are false without control, and the second also as for MessageChannel.
  bool set_pose(Pose pose);
  bool send(PacketView message) {
    return state() == ControlState::kGranted && session_.channel.send(message);
  }

  void receive(PacketView rtcp, double now);
  /// What is to be sent now. Call it after the others, and every few milliseconds.
  std::vector<Packet> poll(double now);
  std::vector<Packet> take_messages() { return std::exchange(messages_, {}); }

  ControlState state() const;
  bool needs_token() const { return session_.needs_token; }
  /// Whether the sender has heard all that there is to say.
  bool is_settled() const;

 private:
  struct Session {
    std::optional<uint32_t> host;
    double heard_at = 0;
    bool needs_token = false;
    uint16_t claim = 0;
    std::optional<ControlState> answer;  ///< To that claim.
    MessageChannel channel;
    std::optional<Pose> pose;
  };

  void restart();
  void count_claim();

  uint32_t number_;
  Session session_;
  std::optional<uint32_t> last_host_;
  std::string token_;
  bool wants_control_ = false;
  std::optional<ControlState> refusal_;
  std::optional<double> release_by_;
  std::vector<Packet> messages_;
  double spoke_at_ = -INFINITY;
  double posed_at_ = -INFINITY;
  bool owes_answer_ = false;
};

}  // namespace mvd
