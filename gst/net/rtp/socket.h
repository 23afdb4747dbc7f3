// UDP, for the two ends of a link.
#pragma once

#include <sys/socket.h>

#include <string>

#include "net/rtp/wire.h"

namespace mvd::gst {

class Address {
 public:
  /// From rtp://HOST:PORT. A name with both kinds of address gives IPv4, so that two ends choose
  /// alike. Throws InvalidInput.
  static Address of_uri(const std::string& uri, int least_port);

  int port() const;
  Address with_port(int port) const;
  Address at(Port offset) const { return with_port(port() + static_cast<int>(offset)); }
  /// What to bind in order to send to it, now or once there is a route.
  Address own_address() const;
  bool is_multicast() const;
  bool is_loopback() const;
  bool has_host_of(const Address& other) const;
  std::string name() const;

 private:
  friend class Socket;

  PacketView host() const;
  sockaddr* raw() { return reinterpret_cast<sockaddr*>(&storage_); }
  const sockaddr* raw() const { return reinterpret_cast<const sockaddr*>(&storage_); }

  sockaddr_storage storage_{};
  socklen_t size_ = sizeof(storage_);
};

class Socket {
 public:
  struct Received {
    Packet bytes;
    Address from;
    double time;  ///< When the system got it.
  };

  struct Letter {
    PacketView bytes;
    Address to;
  };

  /// It joins a multicast group. Throws InvalidInput, naming the address and the cause.
  explicit Socket(const Address& local);
  Socket(const Socket&) = delete;
  Socket& operator=(const Socket&) = delete;
  ~Socket();

  int descriptor() const { return descriptor_; }
  Address address() const;
  /// Never waits. What cannot be sent is lost, as it might be anywhere on the way.
  void send(const std::vector<Letter>& letters) const;
  void send(PacketView bytes, const Address& to) const { send({Letter{bytes, to}}); }
  std::optional<Received> receive() const;
  /// From now on, ICMP's errors end a wait, until they are taken.
  void keep_refusals() const;
  /// Whether there were any.
  bool take_refusals() const;

 private:
  int descriptor_;
};

/// Until one of them has a packet, or that long.
void wait_for(const std::vector<const Socket*>& sockets, int milliseconds);

}  // namespace mvd::gst
