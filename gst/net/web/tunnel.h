// The wire to our own page. Each of the link's packets travels as one message, behind a byte that
// names its port, and each message that comes back is RTCP. docs/link.md gives the reasons.
#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <utility>

#include "net/rtp/wire.h"

namespace mvd::gst {

class Tunnel : public Wire {
 public:
  /// A report of as many packets as one can hold is shorter.
  static constexpr size_t kMostMessageBytes = 4096;

  /// `carry` must not wait, and adds `overhead` bytes.
  Tunnel(int overhead, std::function<void(Packet)> carry)
      : overhead_(overhead + 1), carry_(std::move(carry)) {}

  /// From any thread: a message from the page.
  void take(PacketView message) {
    constexpr size_t kMostWaiting = 64;
    const std::lock_guard lock(mutex_);
    heard_at_ = link_time();
    if (message.size() > kMostMessageBytes || arrivals_.size() >= kMostWaiting) return;
    arrivals_.push_back({{message.begin(), message.end()}, heard_at_});
    came_.notify_one();
  }

  /// Of the last message, or else of the tunnel's making.
  double heard_at() const {
    const std::lock_guard lock(mutex_);
    return heard_at_;
  }

  int overhead() const override { return overhead_; }

  void send(Port port, Packet bytes) override {
    bytes.insert(bytes.begin(), static_cast<uint8_t>(port));
    carry_(std::move(bytes));
  }

  std::vector<Arrival> receive() override {
    const std::lock_guard lock(mutex_);
    return std::exchange(arrivals_, {});
  }

  void wait(int milliseconds) override {
    std::unique_lock lock(mutex_);
    came_.wait_for(lock, std::chrono::milliseconds(milliseconds),
                   [this] { return !arrivals_.empty(); });
  }

 private:
  const int overhead_;
  const std::function<void(Packet)> carry_;

  mutable std::mutex mutex_;
  std::condition_variable came_;
  std::vector<Arrival> arrivals_;
  double heard_at_ = link_time();
};

}  // namespace mvd::gst
