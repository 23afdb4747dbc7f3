// The RTCP that the link uses: per-packet reports (RFC 8888), requests (RFC 4585, RFC 5104), and
// two application packets of its own.
#pragma once

#include "link/camera_state.h"
#include "link/wire/rtp.h"

namespace mvd {

constexpr size_t kMostReported = 512;

struct PacketReports {
  struct Arrival {
    bool received = false;
    /// Seconds before `time`. Empty for a packet that FEC gave back.
    std::optional<double> ago;
  };

  uint32_t ssrc = 0;
  uint16_t first = 0;  ///< The receiver needs nothing before it.
  std::vector<Arrival> arrivals;
  double time = 0;  ///< On the receiver's clock, modulo kReportPeriod.
};
constexpr double kReportPeriod = 65536;

struct SenderStatus {
  std::optional<uint16_t> last_sent;
  bool has_sound = false;
  bool has_fec = false;
  bool wants_reports = false;
  bool hears = false;      ///< Reports are reaching it.
  uint32_t timestamp = 0;  ///< Of a picture that is captured now.
  double round_trip = 0;
  double least_round_trip = 0;
  double bit_rate = 0;                        ///< The estimate; 0 if there is none.
  std::optional<uint32_t> sound_timestamp{};  ///< Of the same moment as `timestamp`.
  CameraState camera = CameraState::kWell;
};

struct ReceiverStatus {
  double latency = 0;  ///< That it allows a picture.
  double delay = 0;    ///< From capture to output.
};

struct SenderReport {
  double wall_clock;
  uint32_t timestamp;
};

/// One compound packet.
struct Rtcp {
  uint32_t ssrc = 0;                          ///< Of the end that wrote it.
  std::optional<SenderReport> sender_report;  ///< Only read.
  std::optional<PacketReports> reports;
  std::optional<SenderStatus> sender;
  std::optional<ReceiverStatus> receiver;
  uint32_t media_ssrc = 0;      ///< The SSRC that these two are for.
  bool wants_keyframe = false;  ///< PLI or FIR.
  std::vector<uint16_t> nacks;
};

Packet write_rtcp(const Rtcp& rtcp);
/// Passes over what it does not know. Empty unless it is RTCP.
std::optional<Rtcp> read_rtcp(PacketView packet);

/// An application packet with an empty report before it, as a compound packet must have.
Packet write_application(uint32_t from, const char* name, const std::vector<uint32_t>& words);
/// The words of the first one of that name.
std::vector<uint32_t> read_application(PacketView packet, const char* name);

}  // namespace mvd
