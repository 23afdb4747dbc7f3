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

/// `kbit_rate`, but for a silence of up to `longest` in each `period`, as on Wi-Fi.
inline Course with_silences(Course kbit_rate, double period, double longest, uint32_t seed) {
  return [=, kbit_rate = std::move(kbit_rate)](double now) {
    const double turn = std::floor(now / period);
    const double start = (period - longest) * std::fmod(0.618 * (turn + seed) * (turn + 3), 1.0);
    const double length = longest * (0.2 + 0.8 * std::fmod(0.414 * (turn + seed), 1.0));
    const double into = now - turn * period - start;
    return into >= 0 && into < length ? 0 : kbit_rate(now);
  };
}

/// `kbit_rate` on average, but all in the first quarter of each `period`, as a cell grants it.
inline Course in_grants(Course kbit_rate, double period) {
  return [=, kbit_rate = std::move(kbit_rate)](double now) {
    return std::fmod(now, period) < period / 4 ? 4 * kbit_rate(now) : 0;
  };
}

/// One way: a bottleneck whose queue drops at its tail, then a delay.
struct Pipe {
  Course kbit_rate;
  double queue = 0.3;
  Course loss = steps({{0, 0}});
  double jitter = 0;      ///< Its standard deviation, of which it is at most three.
  double reordering = 0;  ///< The share of packets that are held back, for up to 20 ms.
  /// Asked of every packet, of whatever port, from 0.
  std::function<bool(int)> loses = [](int) { return false; };
  int count = 0;
  double free_at = 0;
  double last_arrival = 0;

  /// When it leaves; empty if it is lost.
  std::optional<double> pass(size_t bytes, double now, std::mt19937& dice) {
    const auto chance = [&dice] { return static_cast<double>(dice()) / 4294967296.0; };
    if (loses(count++) || chance() < loss(now) || free_at - now > queue) return std::nullopt;
    constexpr double kStep = 0.001;
    free_at = std::max(free_at, now);
    double kbits = 8e-3 * static_cast<double>(bytes + kDatagramHeaders);
    for (; kbits > kStep * kbit_rate(free_at); free_at += kStep)
      kbits -= kStep * kbit_rate(free_at);
    free_at += kbits / kbit_rate(free_at);
    double shake = 0;
    for (int k = 0; k < 3; ++k) shake += 2 * chance() - 1;
    last_arrival = std::max(last_arrival, free_at + jitter * std::abs(shake));
    return last_arrival + (reordering > 0 && chance() < reordering ? 0.02 * chance() : 0);
  }
};

/// Two of our ends. Between them goes H.264 of which only the framing is real. A picture counts as
/// shown only if every packet of it is given out, and the picture that it refers to was shown.
struct Flow {
  struct Picture {
    double captured;
    int reference;  ///< -1 for a keyframe.
    std::vector<Packet> payloads{};
    std::optional<double> shown{};
  };
  struct Tally {
    double kbit_rate = 0;
    double good = 0;  ///< The share of instants that were shown within 150 ms, beyond the path and
                      ///< their coding.
    double queue = 0;
    double freeze = 0;  ///< The longest wait for a picture.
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
    if ((wish.is_full && skips) || !is_on(now)) return;
    const int index = static_cast<int>(pictures.size());
    while (lost_from && !usable.empty() && usable.back() >= *lost_from) usable.pop_back();
    const bool is_key = std::exchange(wants_key, false) || usable.empty() ||
                        index - usable.back() > kept || index - usable.front() >= key_interval;
    const bool is_mended = std::exchange(lost_from, std::nullopt) && !is_key;
    if (is_key) usable.clear();
    keyframes += is_key ? 1 : 0;
    auto& payloads = pictures.emplace_back(Picture{now, is_key ? -1 : usable.back()}).payloads;
    if (is_key) payloads = {{0x67, 1, 2, 3}, {0x68, 4}};
    if (is_mended) {
      const auto span = std::llround(1e6 * (now - pictures[usable.back()].captured));
      const Packet unit = with_mending(Packet{0, 0, 1, 0x41, 0x80}, Codec::kH264, span);
      const auto sei = split_nals(unit, {})[0].bytes;
      payloads.emplace_back(sei.begin(), sei.end());
    }
    if (is_key || is_mended) payloads.push_back({0x06, 5, 1, 0, 0x80});  // The side data.
    usable.push_back(index);
    const double share =
        is_key      ? key_share
        : is_mended ? 1.5
        : wish.is_behind && squeezes
            ? 0.15
            : cycle[index % cycle.size()] * (0.7 + 0.6 * static_cast<double>(dice() % 100) / 100);
    auto bytes =
        static_cast<int>((wish.kbit_rate > 0 ? wish.kbit_rate : most) * 125 / frame_rate * share);
    const uint8_t type = is_key ? 5 : 1;
    for (uint8_t start = 0x80; bytes > 0; bytes -= 1188, start = 0) {
      const uint8_t end = bytes <= 1188 ? 0x40 : 0;
      Packet& slice = payloads.emplace_back(
          start != 0 && end != 0 ? Packet{static_cast<uint8_t>(0x60 | type)}
                                 : Packet{0x7C, static_cast<uint8_t>(start | end | type)});
      append_number(slice, 4, bytes);
      slice.resize(std::clamp(bytes, 6, 1188));
    }
  }

  /// Hands the link the pictures whose coding has ended.
  void deliver(double now) {
    for (; delivered < std::ssize(pictures) && pictures[delivered].captured + coding <= now;
         ++delivered) {
      const Picture& picture = pictures[delivered];
      const auto timestamp =
          static_cast<uint32_t>(std::llround(picture.captured * kVideoClock)) - 900000;
      index_of[timestamp] = delivered;
      for (const Packet& payload : picture.payloads) {
        Packet packet{0x80,
                      static_cast<uint8_t>(&payload == &picture.payloads.back() ? 0xE0 : 0x60)};
        append_number(packet, 2, sequence++);
        append_number(packet, 4, timestamp);
        append_number(packet, 4, ssrc);
        packet.insert(packet.end(), payload.begin(), payload.end());
        sender.send(packet, delivered, now - picture.captured, now);
      }
    }
  }

  void show(const PicturePackets& given, double now) {
    const int index = index_of.at(given.timestamp);
    Picture& picture = pictures[index];
    std::vector<Packet> payloads;
    payloads.reserve(given.packets.size());
    for (const Packet& packet : given.packets)
      payloads.emplace_back(packet.begin() + kRtpHeader, packet.end());
    const bool is_whole = payloads == picture.payloads &&
                          index > std::exchange(last_given, index) &&
                          (picture.reference < 0 || pictures[picture.reference].shown);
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
    double last = from;
    for (const Picture& each : pictures) {
      if (each.shown && *each.shown >= from && *each.shown < to)
        sum.freeze = std::max(sum.freeze, *each.shown - std::exchange(last, *each.shown));
      const bool is_good = each.shown && *each.shown - each.captured - coding < path + 0.15;
      if (is_good && each.captured >= from && each.captured < to)
        sum.good += 1 / (frame_rate * (to - from));
    }
    sum.freeze = std::max(sum.freeze, to - last);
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
  int frame_rate = 30;
  std::vector<double> cycle{1};  ///< The sizes of predicted pictures in turn, with a mean of 1.
  double key_share = 2.5;        ///< A keyframe's size, over that of other pictures.
  bool skips = true;     ///< While the link is full. Beside a recording, an encoder does not.
  bool squeezes = true;  ///< While it is behind; likewise.
  int kept = 8;          ///< Instants that it can go back: 16 pictures of two views in turn.
  int key_interval = INT32_MAX;
  double coding = 0.01;      ///< From capture to the link.
  bool has_address = false;  ///< The receiver answers to where RTCP has come from.
  int delivered = 0;
  int last_given = -1;
  std::map<uint32_t, int> index_of;  ///< By timestamp.
  uint16_t sequence = 65000;
  int keyframes = 0;
  int broken = 0;
  std::vector<std::tuple<double, double, double>> passed;  ///< Time, bytes, and time in the queue.
};

/// TCP, which heeds only loss.
struct Rival {
  std::function<bool(double)> is_on;
  double path = 0.05;
  bool is_cubic = false;  ///< As Linux's is (RFC 9438). Otherwise it is Reno.
  double window = 2;
  double threshold = INFINITY;
  int flying = 0;
  double recovered_at = 0;
  double window_at_loss = 0;
  double kbits = 0;

  void grow(double now) {
    kbits += 12;
    const double since = now - recovered_at - std::cbrt(0.75 * window_at_loss);
    const double cubic =
        std::clamp(window_at_loss + 0.4 * std::pow(since, 3) - window, 0.53, window / 2 + 1);
    window += window < threshold ? 1 : (is_cubic ? cubic : 1) / window;
  }
  void shrink(double now) {
    window_at_loss = window;
    window = threshold = std::max(window * (is_cubic ? 0.7 : 0.5), 2.0);
    recovered_at = now;
  }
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
    if ((tick * flow.frame_rate + static_cast<int>(flow.ssrc) * 70) % 500 < flow.frame_rate)
      flow.capture(now_, dice_);
    flow.deliver(now_);
    for (Datagram& each : flow.sender.poll(now_)) {
      const auto leaves = forward.pass(each.bytes.size(), now_, dice_);
      if (!leaves) continue;
      flow.passed.emplace_back(now_, each.bytes.size(), *leaves - now_);
      due_.emplace(*leaves + flow.path, [&flow, at = *leaves + flow.path, each = std::move(each)] {
        flow.has_address |= each.port == Port::kRtcp;
        flow.receiver.receive(each.port, each.bytes, at + kClockOffset);
      });
    }
    LinkReceiver::Output output = flow.receiver.poll(now_ + kClockOffset);
    for (const PicturePackets& picture : output.pictures) flow.show(picture, now_);
    if (output.rtcp.empty() || !flow.has_address) return;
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
                       rival.grow(now_);
                     } else if (sent > rival.recovered_at) {
                       rival.shrink(now_);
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
