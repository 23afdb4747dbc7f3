// The sockets of mvdrtpsrc.
#pragma once

#include <array>
#include <functional>

#include "net/rtp/cipher.h"
#include "net/rtp/socket.h"

namespace mvd::gst {

class Listener {
 public:
  /// With port 0 it finds a free one. `sound_port` is 0 for the usual. Throws InvalidInput.
  Listener(const Address& address, const std::string& key, int sound_port);

  int port() const { return address_.port(); }
  int overhead() const { return cipher_.overhead(); }
  /// The ports for sound and FEC may be another receiver's, so they are taken only when wanted.
  /// Gives the cause, once, if one cannot be.
  std::string open(Port port);
  void close(Port port) { sockets_[static_cast<int>(port)].reset(); }

  void wait(int milliseconds) const;
  /// Calls `take` with each packet that has come. It returns true for video that is being followed.
  void receive(const std::function<bool(Port, Packet, double)>& take);
  /// To where the sender's RTCP comes from, if any has.
  void answer(Packet rtcp);
  /// Whether such an answer is safe from being read on its way.
  bool is_private() const { return cipher_.has_key() || (rtcp_from_ && rtcp_from_->is_loopback()); }
  /// Once, if packets come with another key than ours; else empty.
  std::string take_complaint();

 private:
  Address address_;
  int sound_port_;
  Cipher cipher_;
  std::array<std::optional<Socket>, kPorts> sockets_;
  std::array<double, kPorts> failed_at_{};
  std::optional<Address> video_from_;
  double video_at_ = 0;
  std::optional<Address> rtcp_from_;
  int unreadable_in_a_row_ = 0;
  bool has_told_ = false;
};

}  // namespace mvd::gst
