// The sender's end of one viewer's way back. It has no socket and no clock; `now` is in seconds.
#pragma once

#include <atomic>
#include <memory>

#include "link/control/control_packet.h"
#include "link/meter.h"

namespace mvd {

/// Hosts that share one give control to one viewer at a time.
using ControlSeat = std::atomic<bool>;

struct ControlEvent {
  enum class Kind : uint8_t { kTaken, kReleased, kPose, kPosesStopped, kMessage };

  Kind kind;
  Pose pose{};
  Packet message{};
};

class ControlHost {
 public:
  /// A pose that is later than this, beyond the path's own time, is dropped.
  static constexpr double kLateSeconds = 0.1;
  /// With none for this long, poses have stopped.
  static constexpr double kStoppedSeconds = 0.25;

  /// `session` is a random number.
  ControlHost(std::shared_ptr<ControlSeat> seat, uint32_t session)
      : seat_(std::move(seat)), number_(session) {}
  ControlHost(const ControlHost&) = delete;
  ControlHost& operator=(const ControlHost&) = delete;
  ~ControlHost() { release(); }

  /// What a viewer must show, which may be nothing. With none, the sender does not ask. A change
  /// ends the session.
  void set_token(const std::optional<std::string>& token);
  void receive(PacketView rtcp, double now);
  /// To a viewer that has answered, with or without control. False as for MessageChannel, or if
  /// there is none.
  bool send(PacketView message) { return session_.guest && session_.channel.send(message); }
  /// Ends the session, which the viewer sees as an outage.
  void restart();
  /// Ends it for good, and gives what tells the viewer so.
  std::vector<Packet> farewell(double now);
  /// What is to be sent now. Call it after the others, and every few milliseconds.
  std::vector<Packet> poll(double now);
  std::vector<ControlEvent> take_events() { return std::exchange(events_, {}); }

  bool has_guest() const { return session_.guest.has_value(); }
  bool is_granted() const { return session_.state == ControlState::kGranted; }
  bool is_settled() const { return session_.channel.is_settled(); }

 private:
  struct Session {
    std::optional<uint32_t> guest;
    double heard_at = 0;
    uint16_t claim = 0;
    ControlState state = ControlState::kOpen;
    MessageChannel channel;
    uint32_t clock_ms = 0;  ///< The guest's last, and the same unwrapped.
    int64_t clock = 0;
    RecentLeast transit{10};
    int64_t pose_clock = INT64_MIN;
    std::optional<Pose> pose;  ///< That is yet to be told, and when it came.
    double pose_at = 0;
  };

  void release();
  void stop_poses();
  void judge(const ControlPacket& packet, double now);
  void take_pose(ControlPacket& packet, double now);

  std::shared_ptr<ControlSeat> seat_;
  uint32_t number_;
  std::optional<std::string> token_;
  Session session_;
  std::vector<ControlEvent> events_;
  std::optional<double> pose_told_at_;  // Empty while they do not flow.
  double barred_until_ = -INFINITY;
  double spoke_at_ = -INFINITY;
  bool owes_answer_ = false;
};

}  // namespace mvd
