// What the two ends of the way back say to each other. The *host* is at the video's sender, and a
// *guest* at each viewer. docs/control.md gives the rules.
#pragma once

#include <string>

#include "link/control/message_channel.h"
#include "link/control/pose.h"

namespace mvd {

/// An end that has heard nothing for this long ends the session, and its messages with it.
constexpr double kControlLapseSeconds = 3;
/// Each end speaks at least this often.
constexpr double kControlBeatSeconds = 0.25;
/// At most 250 poses a second.
constexpr double kLeastPoseGap = 0.004;
constexpr size_t kMostTokenBytes = 200;

enum class ControlState : uint8_t {
  kOff,   ///< The sender does not ask.
  kOpen,  ///< It does, and this viewer has not claimed control.
  kGranted,
  kBusy,     ///< Another viewer had control when this one claimed it.
  kRefused,  ///< The token was wrong.
  kAsking,   ///< Only a guest is in this state, until its claim is answered.
};

const char* name(ControlState state);

struct ControlPacket {
  uint32_t from = 0;  ///< These two name the session. Each end takes a new number for a new one.
  uint32_t to = 0;
  bool is_from_host = false;
  /// The guest counts it up at each change of mind, so it is odd while that wants control. The host
  /// repeats the one that `state` answers.
  uint16_t claim = 0;
  MessageChannel::Receipt receipt{};
  std::optional<MessageChannel::Segment> segment{};

  // The host's.
  ControlState state = ControlState::kOff;
  bool needs_token = false;

  // The guest's.
  uint32_t clock_ms = 0;
  std::string token{};
  std::optional<Pose> pose{};
};

/// As RTCP.
Packet write_control(const ControlPacket& packet);
/// Whether the RTCP packet is one of these, and so of no concern to the link.
bool is_control(PacketView rtcp);
/// Empty unless it is one, and whole. A faulty pose is left out.
std::optional<ControlPacket> read_control(PacketView rtcp);

/// `status` alone if there are no segments, and else once with each.
std::vector<Packet> write_with_segments(ControlPacket status,
                                        std::vector<MessageChannel::Segment> segments);

/// The number of the session after that one.
constexpr uint32_t next_session(uint32_t number) { return number * 1664525 + 1013904223; }

}  // namespace mvd
