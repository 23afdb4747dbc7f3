// Our own packets are application packets of 32-bit words. Times are in microseconds.
//
// - `mvdS`: The sender: The last sequence number in 16 bits, then flags: 1 that number is given,
//   2 has sound, 4 may send FEC, 8 wants reports, 16 hears them, 32 the last word is given;
//   64 and 128 hold a CameraState. The video's timestamp of this moment. The round trip, and its
//   least. The estimate in bit/s. The sound's timestamp of this moment
// - `mvdR`: The receiver: `latency`; `delay`
// - `mvdC`: An SRTP sender: Pairs of an SSRC and its rollover counter, for receivers that join
//   late
// - `mvdT`: Either end of the way back; see control/control_packet.cpp
//
// A report starts no later than the first packet that the receiver still needs.
#include "link/wire/rtcp.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace mvd {
namespace {

enum Type : uint8_t {
  kSenderReport = 200,
  kReceiverReport = 201,
  kApplication = 204,
  kTransport = 205,
  kPayload = 206
};
enum Format : uint8_t { kNack = 1, kPli = 1, kFir = 4, kCongestion = 11 };
enum Flag : uint8_t {
  kHasSent = 1,
  kSound = 2,
  kFec = 4,
  kWantsReports = 8,
  kHears = 16,
  kSoundTime = 32
};

constexpr int kCameraShift = 6;

constexpr const char* kSenderName = "mvdS";
constexpr const char* kReceiverName = "mvdR";
constexpr uint32_t kReceived = 0x8000;
constexpr uint32_t kNoTime = 0x1FFF;
constexpr double kOffsetUnits = 1024;
constexpr double kTimeUnits = 65536;
constexpr double kMicro = 1e6;

uint32_t word_of(double value) { return static_cast<uint32_t>(std::clamp(value, 0.0, 4e9)); }

void append(Packet& out, Type type, int format, uint32_t from, const Packet& body) {
  out.insert(out.end(), {static_cast<uint8_t>(0x80 | format), type});
  append_number(out, 2, 1 + body.size() / 4);
  append_number(out, 4, from);
  out.insert(out.end(), body.begin(), body.end());
}

void append_application(Packet& out, uint32_t from, const char* name,
                        const std::vector<uint32_t>& words) {
  Packet body(name, name + 4);
  for (const uint32_t word : words) append_number(body, 4, word);
  append(out, kApplication, 0, from, body);
}

Packet reports_body(const PacketReports& reports) {
  Packet body;
  append_number(body, 4, reports.ssrc);
  append_number(body, 2, reports.first);
  append_number(body, 2, reports.arrivals.size());
  for (const auto& [received, ago] : reports.arrivals) {
    const uint32_t offset =
        ago ? std::min(word_of(*ago * kOffsetUnits + 0.5), kNoTime - 1) : kNoTime;
    append_number(body, 2, received ? kReceived | offset : 0);
  }
  body.resize((body.size() + 3) / 4 * 4);
  append_number(body, 4,
                static_cast<uint64_t>(std::fmod(reports.time, kReportPeriod) * kTimeUnits));
  return body;
}

std::optional<PacketReports> read_reports(PacketView body) {
  if (body.size() < 12 || body.size() < 12 + size_t{2} * number_at(body, 6, 2)) return std::nullopt;
  PacketReports reports{number_at(body, 0, 4),
                        static_cast<uint16_t>(number_at(body, 4, 2)),
                        {},
                        number_at(body, body.size() - 4, 4) / kTimeUnits};
  for (size_t k = 0; k < number_at(body, 6, 2); ++k) {
    const uint32_t entry = number_at(body, 8 + 2 * k, 2);
    auto& arrival = reports.arrivals.emplace_back();
    arrival.received = (entry & kReceived) != 0;
    if (arrival.received && (entry & kNoTime) != kNoTime)
      arrival.ago = (entry & kNoTime) / kOffsetUnits;
  }
  return reports;
}

Packet nack_body(const Rtcp& rtcp) {
  Packet body;
  append_number(body, 4, rtcp.media_ssrc);
  for (size_t k = 0; k < rtcp.nacks.size();) {
    const uint16_t first = rtcp.nacks[k++];
    uint32_t others = 0;
    for (; k < rtcp.nacks.size(); ++k) {
      const auto step = static_cast<uint16_t>(rtcp.nacks[k] - first - 1);
      if (step >= 16) break;
      others |= 1U << step;
    }
    append_number(body, 4, uint32_t{first} << 16 | others);
  }
  return body;
}

void read_nack(PacketView body, Rtcp& rtcp) {
  rtcp.media_ssrc = number_at(body, 0, 4);
  for (size_t at = 4; at + 4 <= body.size() && rtcp.nacks.size() < kMostReported; at += 4) {
    const uint32_t wanted = number_at(body, at + 2, 2) << 1 | 1;
    for (uint32_t step = 0; step <= 16; ++step) {
      if ((wanted >> step & 1) != 0) rtcp.nacks.push_back(number_at(body, at, 2) + step);
    }
  }
}

/// Calls `found` with each part's type, format and what follows its sender. False if it is no RTCP.
template <class Found>
bool for_each_part(PacketView packet, const Found& found) {
  if (packet.size() < 8 || packet[1] < 192 || packet[1] > 223) return false;
  while (packet.size() >= 8) {
    const size_t size = 4 + size_t{4} * number_at(packet, 2, 2);
    if (packet[0] >> 6 != 2 || size > packet.size()) return false;
    if (size >= 12) found(packet[1], packet[0] & 31, packet.subspan(8, size - 8));
    packet = packet.subspan(size);
  }
  return true;
}

}  // namespace

Packet write_application(uint32_t from, const char* name, const std::vector<uint32_t>& words) {
  Packet out;
  append(out, kReceiverReport, 0, from, {});
  append_application(out, from, name, words);
  return out;
}

std::vector<uint32_t> read_application(PacketView packet, const char* name) {
  std::vector<uint32_t> words;
  for_each_part(packet, [&](int type, int /*format*/, PacketView body) {
    if (type != kApplication || !words.empty() || std::memcmp(body.data(), name, 4) != 0) return;
    for (size_t at = 4; at < body.size(); at += 4) words.push_back(number_at(body, at, 4));
  });
  return words;
}

Packet write_rtcp(const Rtcp& rtcp) {
  Packet out;
  append(out, kReceiverReport, 0, rtcp.ssrc, {});
  if (rtcp.reports) append(out, kTransport, kCongestion, rtcp.ssrc, reports_body(*rtcp.reports));
  if (!rtcp.nacks.empty()) append(out, kTransport, kNack, rtcp.ssrc, nack_body(rtcp));
  if (rtcp.wants_keyframe) {
    Packet body;
    append_number(body, 4, rtcp.media_ssrc);
    append(out, kPayload, kPli, rtcp.ssrc, body);
  }
  if (const auto& status = rtcp.sender) {
    const uint32_t flags =
        (status->last_sent ? kHasSent : 0) | (status->has_sound ? kSound : 0) |
        (status->has_fec ? kFec : 0) | (status->wants_reports ? kWantsReports : 0) |
        (status->hears ? kHears : 0) | (status->sound_timestamp ? kSoundTime : 0) |
        static_cast<int>(status->camera) << kCameraShift;
    append_application(
        out, rtcp.ssrc, kSenderName,
        {uint32_t{status->last_sent.value_or(0)} << 16 | flags, status->timestamp,
         word_of(status->round_trip * kMicro), word_of(status->least_round_trip * kMicro),
         word_of(status->bit_rate), status->sound_timestamp.value_or(0)});
  }
  if (const auto& status = rtcp.receiver) {
    append_application(out, rtcp.ssrc, kReceiverName,
                       {word_of(status->latency * kMicro), word_of(status->delay * kMicro)});
  }
  return out;
}

std::optional<Rtcp> read_rtcp(PacketView packet) {
  Rtcp rtcp;
  const bool valid = for_each_part(packet, [&](int type, int format, PacketView body) {
    if (type == kSenderReport && body.size() >= 12) {
      rtcp.sender_report = {number_at(body, 0, 4) + std::ldexp(number_at(body, 4, 4), -32),
                            number_at(body, 8, 4)};
    }
    if (type == kTransport && format == kCongestion) rtcp.reports = read_reports(body);
    if (type == kTransport && format == kNack) read_nack(body, rtcp);
    if (type == kPayload && (format == kPli || (format == kFir && body.size() >= 8))) {
      rtcp.wants_keyframe = true;
      rtcp.media_ssrc = number_at(body, format == kPli ? 0 : 4, 4);
    }
  });
  if (!valid) return std::nullopt;
  rtcp.ssrc = number_at(packet, 4, 4);
  if (const auto words = read_application(packet, kSenderName); words.size() >= 6) {
    const auto has = [&](Flag flag) { return (words[0] & flag) != 0; };
    rtcp.sender = {has(kHasSent) ? std::optional<uint16_t>(words[0] >> 16) : std::nullopt,
                   has(kSound),
                   has(kFec),
                   has(kWantsReports),
                   has(kHears),
                   words[1],
                   words[2] / kMicro,
                   words[3] / kMicro,
                   static_cast<double>(words[4]),
                   has(kSoundTime) ? std::optional(words[5]) : std::nullopt,
                   static_cast<CameraState>(words[0] >> kCameraShift & 3)};
  }
  if (const auto words = read_application(packet, kReceiverName); words.size() >= 2) {
    rtcp.receiver = {words[0] / kMicro, words[1] / kMicro};
  }
  return rtcp;
}

}  // namespace mvd
