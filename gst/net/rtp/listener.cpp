#include "net/rtp/listener.h"

#include <algorithm>
#include <utility>

#include "image/error.h"
#include "link/wire/rtcp.h"

namespace mvd::gst {
namespace {

constexpr int kMostTries = 100;
constexpr int kMostAtOnce = 256;
constexpr int kMostRefused = 3;
constexpr double kRetrySeconds = 2;
/// While video comes from one host, RTCP from another is not its sender's.
constexpr double kLoyalSeconds = 1;

/// SRTP leaves the header of a report in the clear.
bool starts_as_rtcp(PacketView bytes) {
  return bytes.size() > 1 && bytes[0] >> 6 == 2 && (bytes[1] == 200 || bytes[1] == 201);
}

}  // namespace

Listener::Listener(const Address& address, const std::string& key, int sound_port)
    : address_(address), sound_port_(sound_port), cipher_(key) {
  for (int tries = 1;; ++tries) {
    try {
      address_ = address.with_port(sockets_[0].emplace(address).address().port());
      sockets_[1].emplace(address_.at(Port::kRtcp));
      if (address.port() != 0) return;
      if (port() % 2 != 0 || port() > UINT16_MAX - kPorts)
        throw InvalidInput("there is no free even port");
      for (const Port later : {Port::kSound, Port::kSoundRtcp, Port::kFec}) {
        const Socket trial(address_.at(later));
      }
      return;
    } catch (const InvalidInput&) {
      if (address.port() != 0 || tries == kMostTries) throw;
    }
  }
}

std::string Listener::open(Port port) {
  const int index = static_cast<int>(port);
  if (sockets_[index] || (failed_at_[index] > 0 && link_time() - failed_at_[index] < kRetrySeconds))
    return {};
  const bool is_moved = sound_port_ != 0 && (port == Port::kSound || port == Port::kSoundRtcp);
  try {
    sockets_[index].emplace(
        is_moved ? address_.with_port(sound_port_ + index - static_cast<int>(Port::kSound))
                 : address_.at(port));
  } catch (const InvalidInput& error) {
    if (std::exchange(failed_at_[index], link_time()) == 0) return error.what();
  }
  return {};
}

void Listener::wait(int milliseconds) const {
  std::vector<const Socket*> open;
  for (const auto& socket : sockets_) {
    if (socket) open.push_back(&*socket);
  }
  wait_for(open, milliseconds);
}

void Listener::receive(const std::function<bool(Port, Packet, double)>& take) {
  // In the order of their coming, since a status speaks of the video that was sent before it.
  std::vector<std::pair<Port, Socket::Received>> all;
  for (int index = kPorts - 1; index >= 0; --index) {
    const std::optional<Socket>& socket = sockets_[index];
    for (int k = 0; socket && k < kMostAtOnce; ++k) {
      auto got = socket->receive();
      if (!got) break;
      all.emplace_back(static_cast<Port>(index), std::move(*got));
    }
  }
  std::stable_sort(all.begin(), all.end(),
                   [](const auto& a, const auto& b) { return a.second.time < b.second.time; });
  for (auto& [port, got] : all) {
    const bool is_stranger = port != Port::kVideo && !cipher_.has_key() && video_from_ &&
                             got.time - video_at_ < kLoyalSeconds &&
                             !got.from.has_host_of(*video_from_);
    if (is_stranger) continue;
    if (!cipher_.unprotect(port, got.bytes)) continue;
    if (port == Port::kRtcp) {
      if (read_rtcp(got.bytes)) {
        unreadable_in_a_row_ = 0;
        rtcp_from_ = got.from;
      } else if (starts_as_rtcp(got.bytes)) {
        ++unreadable_in_a_row_;
      }
    }
    // Some of what is enciphered would pass for a picture's headers.
    if (port != Port::kRtcp && !cipher_.has_key() && unreadable_in_a_row_ >= kMostRefused) continue;
    if (!take(port, std::move(got.bytes), got.time)) continue;
    video_from_ = got.from;
    video_at_ = got.time;
  }
}

void Listener::answer(Packet rtcp) {
  const std::optional<Socket>& socket = sockets_[static_cast<int>(Port::kRtcp)];
  if (socket && rtcp_from_ && cipher_.protect(Port::kRtcp, rtcp)) socket->send(rtcp, *rtcp_from_);
}

std::string Listener::take_complaint() {
  const int refused = cipher_.has_key() ? cipher_.refused_in_a_row() : unreadable_in_a_row_;
  if (refused < kMostRefused || std::exchange(has_told_, true)) return {};
  return cipher_.has_key() ? "packets come, but not with this key"
                           : "packets come that seem to be SRTP; give their key";
}

}  // namespace mvd::gst
