// What carries the packets of mvdrtpsink's link, and brings its receiver's RTCP back.
#pragma once

#include "common/lent.h"
#include "link/wire/rtp.h"

namespace mvd::gst {

/// Seconds on the clock by which a link runs.
inline double link_time() { return static_cast<double>(g_get_monotonic_time()) / G_USEC_PER_SEC; }

/// The link calls `wait` freely, and the rest under its lock.
class Wire {
 public:
  /// An mvdrtpsink that is lent one uses it, and not its `uri`.
  static constexpr const char* kLoanKey = "mvd-wire";

  struct Arrival {
    Packet rtcp;
    double time;
  };

  Wire() = default;
  Wire(const Wire&) = delete;
  Wire& operator=(const Wire&) = delete;
  virtual ~Wire() = default;

  /// The bytes that it adds to each packet, down to the IP header.
  virtual int overhead() const = 0;
  virtual bool is_multicast() const { return false; }
  /// For sure, as where the receiver has made the connection.
  virtual bool has_way_back() const { return true; }
  /// Never waits. What cannot be sent is lost, as it might be anywhere on the way.
  virtual void send(Port port, Packet bytes) = 0;
  /// The same for several, in their order.
  virtual void send_all(std::vector<Datagram> all) {
    for (Datagram& each : all) send(each.port, std::move(each.bytes));
  }
  /// All that has come from the receiver.
  virtual std::vector<Arrival> receive() = 0;
  /// Whether the network has refused a packet since the last call, as for a closed port.
  virtual bool take_refusals() { return false; }
  /// Until something has come, or that long.
  virtual void wait(int milliseconds) = 0;
  /// A few times a second.
  virtual void tend(uint32_t /*ssrc*/) {}
};

}  // namespace mvd::gst
