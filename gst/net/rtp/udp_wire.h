// RTP over UDP, to five ports in a row, with SRTP where there is a key.
#pragma once

#include "net/rtp/cipher.h"
#include "net/rtp/socket.h"

namespace mvd::gst {

class UdpWire : public Wire {
 public:
  /// Throws InvalidInput.
  UdpWire(const Address& to, const std::string& key)
      : to_(to), socket_(to.own_address()), cipher_(key) {
    socket_.keep_refusals();
  }

  int overhead() const override { return kDatagramHeaders + cipher_.overhead(); }
  bool is_multicast() const override { return to_.is_multicast(); }
  bool has_way_back() const override { return false; }

  void send(Port port, Packet bytes) override {
    if (cipher_.protect(port, bytes)) socket_.send(bytes, to_.at(port));
  }

  void send_all(std::vector<Datagram> all) override {
    std::vector<Socket::Letter> letters;
    for (Datagram& each : all) {
      if (cipher_.protect(each.port, each.bytes))
        letters.push_back({each.bytes, to_.at(each.port)});
    }
    socket_.send(letters);
  }

  std::vector<Arrival> receive() override {
    constexpr int kMostAtOnce = 64;
    std::vector<Arrival> arrivals;
    for (int k = 0; k < kMostAtOnce; ++k) {
      auto got = socket_.receive();
      if (!got) break;
      const bool is_known = cipher_.has_key() || is_multicast() || got->from.has_host_of(to_);
      if (is_known && cipher_.unprotect(Port::kRtcp, got->bytes))
        arrivals.push_back({std::move(got->bytes), got->time});
    }
    return arrivals;
  }

  bool take_refusals() override { return socket_.take_refusals(); }

  void wait(int milliseconds) override { wait_for({&socket_}, milliseconds); }

  void tend(uint32_t ssrc) override {
    if (Packet counts = cipher_.rollovers(ssrc); !counts.empty())
      send(Port::kRtcp, std::move(counts));
  }

 private:
  Address to_;
  Socket socket_;
  Cipher cipher_;
};

}  // namespace mvd::gst
