// Links, senders and viewers in simulated time. Rates are in kbit/s, and times in seconds.
#pragma once

#include <functional>
#include <list>
#include <map>
#include <random>

#include "format/mending.h"
#include "link/link_receiver.h"
#include "link/link_sender.h"

namespace mvd::test {

using Course = std::function<double(double)>;

/// Each value holds from its time on.
inline Course steps(std::map<double, double> values) {
  return [values = std::move(values)](double now) {
    return std::prev(values.upper_bound(now))->second;
  };
}

/// One way: a bottleneck whose queue drops at its tail, then a delay.
struct Pipe {
  Course kbit_rate;
  double queue = 0.3;
  Course loss = steps({{0, 0}});
  double jitter = 0;  ///< Its standard deviation, of which it is at most three.
  double free_at = 0;
  double last_arrival = 0;

  /// When it leaves; empty if it is lost.
  std::optional<double> pass(size_t bytes, double now, std::mt19937& dice) {
    if (dice() < loss(now) * 4294967296.0 || free_at - now > queue) return std::nullopt;
    free_at = std::max(free_at, now) +
              8e-3 * static_cast<double>(bytes + kDatagramHeaders) / kbit_rate(now);
    double shake = 0;
    for (int k = 0; k < 3; ++k) shake += 2 * static_cast<double>(dice()) / 4294967296.0 - 1;
    return last_arrival = std::max(last_arrival, free_at + jitter * std::abs(shake));
  }
};

/// Two of our ends. Between them goes a stream whose pictures say which one they refer to.
struct Flow {
  struct Picture {
    double captured;
    int reference;  ///< -1 for a keyframe.
    std::optional<double> shown{};
  };
  struct Tally {
    double kbit_rate = 0;
    double good = 0;  ///< The share of instants that were shown within 150 ms, beyond the path.
    double queue = 0;
  };

  Flow(double ceiling, double one_way, uint32_t id, int fixed_fec = 0)
      : most(ceiling),
        path(one_way),
        ssrc(id),
        sender({.ceiling = 1000 * ceiling, .floor = 100e3, .fixed_fec = fixed_fec}),
        receiver({.own_ssrc = id + 1000, .payload_type = std::nullopt}) {}

  void capture(double now, std::mt19937& dice) {
    const LinkWish wish = sender.wish(now);
    const LinkSender::Requests asked = sender.take_requests();
    wants_key |= asked.keyframe;
    if (asked.forget) lost_from = std::min<int64_t>(lost_from.value_or(INT32_MAX), *asked.forget);
    if (wish.is_full || !is_on(now)) return;
    const int index = static_cast<int>(pictures.size());
    while (lost_from && !usable.empty() && usable.back() >= *lost_from) usable.pop_back();
    const bool is_key =
        std::exchange(wants_key, false) || usable.empty() || index - usable.back() >= 8;
    const bool is_mended = std::exchange(lost_from, std::nullopt) && !is_key;
    if (is_key) usable.clear();
    keyframes += is_key ? 1 : 0;
    pictures.push_back({now, is_key ? -1 : usable.back()});
    if (is_key) emit({0x67, 1, 2, 3}, false, now);
    if (is_mended) {
      const auto span = std::llround(1e6 * (now - pictures[usable.back()].captured));
      const Packet unit = with_mending(Packet{0, 0, 1, 0x41, 0x80}, Codec::kH264, span);
      const auto sei = split_nals(unit, {})[0].bytes;
      emit({sei.begin(), sei.end()}, false, now);
    }
    usable.push_back(index);
    const double share = is_key      ? key_share
                         : is_mended ? 1.5
                                     : 0.7 + 0.6 * static_cast<double>(dice() % 100) / 100;
    auto bytes = static_cast<int>((wish.kbit_rate > 0 ? wish.kbit_rate : most) * 125 / 30 * share);
    for (; bytes > 0; bytes -= 1188) {
      Packet slice{static_cast<uint8_t>(is_key ? 0x65 : 0x41)};
      append_number(slice, 4, index);
      slice.resize(std::clamp(bytes, 5, 1188));
      emit(slice, bytes <= 1188, now);
    }
  }

  void emit(const Packet& payload, bool is_last, double now) {
    Packet packet{0x80, static_cast<uint8_t>(is_last ? 0xE0 : 0x60)};
    append_number(packet, 2, sequence++);
    append_number(packet, 4, static_cast<uint32_t>(std::llround(now * kVideoClock)) - 900000);
    append_number(packet, 4, ssrc);
    packet.insert(packet.end(), payload.begin(), payload.end());
    sender.send(packet, std::ssize(pictures) - 1, 0, now);
  }

  void show(const PicturePackets& given, double now) {
    const Packet& last = given.packets.back();
    Picture& picture = pictures.at(number_at(last, kRtpHeader + 1, 4));
    const bool is_whole =
        (last[1] & 0x80) != 0 && (picture.reference < 0 || pictures[picture.reference].shown);
    broken += is_whole ? 0 : 1;
    if (is_whole) picture.shown = now;
  }

  Tally tally(double from, double to) const {
    Tally sum;
    int packets = 0;
    for (const auto& [at, bytes, queue] : passed) {
      if (at < from || at >= to) continue;
      sum.kbit_rate += 8e-3 * (bytes + kDatagramHeaders) / (to - from);
      sum.queue += (queue - sum.queue) / ++packets;
    }
    for (const Picture& each : pictures) {
      const bool is_good = each.shown && *each.shown - each.captured < path + 0.15;
      if (is_good && each.captured >= from && each.captured < to)
        sum.good += 1 / (30 * (to - from));
    }
    return sum;
  }

  double most;
  double path;
  uint32_t ssrc;
  LinkSender sender;
  LinkReceiver receiver;
  std::function<bool(double)> is_on = [](double) { return true; };
  std::vector<Picture> pictures;
  std::vector<int> usable;
  std::optional<int64_t> lost_from;
  bool wants_key = false;
  double key_share = 2.5;  ///< A keyframe's size, over that of other pictures.
  uint16_t sequence = 65000;
  int keyframes = 0;
  int broken = 0;
  std::vector<std::tuple<double, double, double>> passed;  ///< Time, bytes, and time in the queue.
};

/// TCP Reno, which heeds only loss.
struct Rival {
  std::function<bool(double)> is_on;
  double path = 0.05;
  double window = 2;
  double threshold = INFINITY;
  int flying = 0;
  double recovered_at = 0;
  double kbits = 0;
};

class World {
 public:
  explicit World(Pipe bottleneck) : forward(std::move(bottleneck)) {}

  Flow& add_flow(double ceiling, double path, int fixed_fec = 0) {
    return flows_.emplace_back(ceiling, path, flows_.size() + 1, fixed_fec);
  }
  Rival& add_rival(std::function<bool(double)> is_on) {
    return rivals_.emplace_back(Rival{std::move(is_on)});
  }

  void run(double seconds) {
    for (int tick = 0; (now_ = tick * 0.002) < seconds; ++tick) {
      for (; !due_.empty() && due_.begin()->first <= now_; due_.erase(due_.begin()))
        due_.begin()->second();
      for (Flow& flow : flows_) step(flow, tick);
      for (Rival& rival : rivals_) step(rival);
    }
  }

  Pipe forward;
  Pipe back{steps({{0, 10000}})};

 private:
  /// The receiver's clock is not the sender's.
  static constexpr double kClockOffset = 65530;

  void step(Flow& flow, int tick) {
    if ((tick * 3 + flow.ssrc * 7) % 50 < 3) flow.capture(now_, dice_);
    for (Datagram& each : flow.sender.poll(now_)) {
      const auto leaves = forward.pass(each.bytes.size(), now_, dice_);
      if (!leaves) continue;
      flow.passed.emplace_back(now_, each.bytes.size(), *leaves - now_);
      due_.emplace(*leaves + flow.path, [&flow, at = *leaves + flow.path, each = std::move(each)] {
        flow.receiver.receive(each.port, each.bytes, at + kClockOffset);
      });
    }
    LinkReceiver::Output output = flow.receiver.poll(now_ + kClockOffset);
    for (const PicturePackets& picture : output.pictures) flow.show(picture, now_);
    if (output.rtcp.empty()) return;
    if (const auto leaves = back.pass(output.rtcp.size(), now_, dice_)) {
      due_.emplace(*leaves + flow.path, [this, &flow, bytes = std::move(output.rtcp)] {
        flow.sender.receive(bytes, now_);
      });
    }
  }

  void step(Rival& rival) {
    if (!rival.is_on(now_)) rival.window = 2;
    for (; rival.is_on(now_) && rival.flying < rival.window; ++rival.flying) {
      const auto leaves = forward.pass(1472, now_, dice_);
      due_.emplace(leaves.value_or(forward.free_at) + 2 * rival.path,
                   [this, &rival, came = leaves.has_value(), sent = now_] {
                     --rival.flying;
                     if (came) {
                       rival.kbits += 12;
                       rival.window += rival.window < rival.threshold ? 1 : 1 / rival.window;
                     } else if (sent > rival.recovered_at) {
                       rival.window = rival.threshold = std::max(rival.window / 2, 2.0);
                       rival.recovered_at = now_;
                     }
                   });
    }
  }

  std::list<Flow> flows_;
  std::list<Rival> rivals_;
  std::multimap<double, std::function<void()>> due_;
  std::mt19937 dice_{1};
  double now_ = 0;
};

}  // namespace mvd::test
