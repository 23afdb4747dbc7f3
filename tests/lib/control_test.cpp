// The way back, between its two real ends, over a path that loses, repeats and reorders.
#include <gmock/gmock.h>

#include <random>

#include "link/control/control_guest.h"
#include "link/control/control_host.h"

namespace mvd::test {
namespace {

using Kind = ControlEvent::Kind;
using testing::ElementsAre;

constexpr double kTick = 0.001;

Pose pose_at(float x, int64_t frame_time = 0) {
  Pose pose{.frame_time = frame_time};
  pose.fields[0] = {1, 0, 0, x, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1};
  return pose;
}

struct Way {
  explicit Way(std::shared_ptr<ControlSeat> seat = std::make_shared<ControlSeat>(),
               uint32_t seed = 1)
      : host(std::move(seat), 100 + seed), guest(200 + seed), dice(seed) {
    host.set_token("secret");
  }

  /// `each` is called at every tick.
  void run(
      double seconds, const std::function<void()>& each = [] {}) {
    for (const double end = now + seconds; now < end; now += kTick) {
      each();
      carry(host.poll(now), false);
      carry(guest.poll(now), true);
      for (; !flying.empty() && flying.begin()->first <= now; flying.erase(flying.begin())) {
        const auto& [is_to_host, bytes] = flying.begin()->second;
        is_to_host ? host.receive(bytes, now) : guest.receive(bytes, now);
      }
      for (ControlEvent& event : host.take_events()) events.push_back(std::move(event));
    }
  }

  void carry(const std::vector<Packet>& packets, bool is_to_host) {
    std::uniform_real_distribution<double> chance;
    for (const Packet& packet : packets) {
      sent_by_guest += is_to_host ? 1 : 0;
      for (int copies = chance(dice) < loss ? 0 : chance(dice) < loss ? 2 : 1; copies > 0; --copies)
        flying.insert({std::max(now + jitter * chance(dice), held_until), {is_to_host, packet}});
    }
  }

  ControlState claim(const std::string& token = "secret") {
    guest.claim(token);
    run(2);
    return guest.state();
  }

  std::vector<Kind> take_kinds() {
    std::vector<Kind> kinds;
    for (const ControlEvent& each : std::exchange(events, {})) kinds.push_back(each.kind);
    return kinds;
  }

  std::vector<Packet> messages() const {
    std::vector<Packet> all;
    for (const ControlEvent& each : events) {
      if (each.kind == Kind::kMessage) all.push_back(each.message);
    }
    return all;
  }

  ControlHost host;
  ControlGuest guest;
  std::mt19937 dice;
  double now = 0;
  double loss = 0;
  double jitter = 0;
  double held_until = 0;
  int sent_by_guest = 0;
  std::multimap<double, std::pair<bool, Packet>> flying;
  std::vector<ControlEvent> events;
};

TEST(Control, AViewerSendsNothingUnlessTheSenderAsks) {
  Way way;
  way.host.set_token(std::nullopt);
  way.guest.claim("secret");
  way.run(2, [&] { way.guest.set_pose(pose_at(0)); });
  EXPECT_EQ(way.guest.state(), ControlState::kOff);
  EXPECT_EQ(way.sent_by_guest, 0);
}

TEST(Control, ItTakesTheTokenAndPassesOnOnlyToOneWhoAsksAgain) {
  const auto seat = std::make_shared<ControlSeat>();
  Way first(seat, 1);
  Way second(seat, 2);
  for (const char* wrong : {"", "secre", "secrets"})
    EXPECT_EQ(first.claim(wrong), ControlState::kRefused);
  EXPECT_THAT(first.take_kinds(), ElementsAre());
  EXPECT_EQ(first.claim(), ControlState::kGranted);
  EXPECT_EQ(second.claim(), ControlState::kBusy);
  EXPECT_FALSE(second.guest.set_pose(pose_at(0)) || second.guest.send({}));
  first.guest.release();
  first.run(1);
  second.run(1);
  EXPECT_THAT(first.take_kinds(), ElementsAre(Kind::kTaken, Kind::kReleased));
  EXPECT_THAT(second.take_kinds(), ElementsAre());
  EXPECT_EQ(second.claim(), ControlState::kGranted);
}

TEST(Control, AForgedPoseOrMessageFromOneWithoutControlIsNotHeard) {
  Way way;
  way.run(1);
  const ControlPacket greeting =
      read_control(way.host.poll(way.now += 1).at(0)).value_or(ControlPacket());
  ASSERT_NE(greeting.to, 0);
  way.host.receive(write_control({.from = greeting.to,
                                  .to = greeting.from,
                                  .segment = MessageChannel::Segment{0, true, {1}},
                                  .clock_ms = 2001,
                                  .pose = pose_at(1)}),
                   way.now);
  way.run(1);
  EXPECT_THAT(way.take_kinds(), ElementsAre());
}

TEST(Control, MessagesArriveOnceWholeAndInOrderBothWays) {
  for (uint32_t seed = 1; seed <= 8; ++seed) {
    Way way(std::make_shared<ControlSeat>(), seed);
    way.loss = 0.2;
    way.jitter = 0.08;
    way.claim();
    std::vector<Packet> sent;
    for (const size_t size : {0, 1, 1000, 1001, 16384, 7, 2999, 0, 5}) {
      Packet& message = sent.emplace_back(size);
      std::generate(message.begin(), message.end(), [&] { return way.dice(); });
      ASSERT_TRUE(way.guest.send(message) && way.host.send(message)) << seed;
    }
    way.run(8);
    EXPECT_EQ(way.messages(), sent) << seed;
    EXPECT_EQ(way.guest.take_messages(), sent) << seed;
  }
}

TEST(Control, SizeAndRateAreLimited) {
  Way way;
  way.claim();
  EXPECT_FALSE(way.guest.send(Packet(kMostMessageBytes + 1)));
  int refused = 0;
  way.run(4, [&] {
    refused += way.guest.send({}) ? 0 : 1;
    way.guest.set_pose(pose_at(0));
  });
  EXPECT_NEAR(way.messages().size(), 4 * 200, 30);
  EXPECT_GT(refused, 2500);
  EXPECT_THAT(std::ranges::count(way.take_kinds(), Kind::kPose),
              testing::AllOf(testing::Ge(4 * 200), testing::Le(4 * 250)));
}

TEST(Control, LatePosesAreDroppedAndTheProgramIsToldWhenTheyStop) {
  Way way;
  way.claim();
  const auto move = [&] { way.guest.set_pose(pose_at(0, std::llround(1000 * way.now))); };
  way.run(0.2, move);
  way.events.clear();
  way.held_until = way.now + 1;
  way.run(0.99, move);
  EXPECT_THAT(way.take_kinds(), testing::Contains(Kind::kPosesStopped).Times(1));
  way.run(0.02);
  ASSERT_EQ(way.events.size(), 1);
  EXPECT_GT(way.events[0].pose.frame_time, 1000 * (way.held_until - 0.02));

  way.held_until = way.now + 0.5;
  way.run(0.3, move);
  way.events.clear();
  way.run(0.5);
  EXPECT_THAT(way.take_kinds(), ElementsAre());
}

TEST(Control, APoseThatWaitedWhileTheSenderStoodStillIsDropped) {
  Way way;
  way.claim();
  way.guest.set_pose(pose_at(0));
  for (const Packet& each : way.guest.poll(way.now)) way.host.receive(each, way.now);
  way.now += 0.3;
  way.run(0.1);
  EXPECT_THAT(way.take_kinds(), ElementsAre(Kind::kTaken));
}

TEST(Control, PosesNeverGoBackInTime) {
  Way way;
  way.jitter = 0.05;
  way.loss = 0.1;
  way.claim();
  way.run(2, [&] { way.guest.set_pose(pose_at(0, std::llround(1000 * way.now))); });
  std::vector<int64_t> times;
  for (const ControlEvent& each : way.events) {
    if (each.kind == Kind::kPose) times.push_back(each.pose.frame_time.value_or(0));
  }
  EXPECT_GT(times.size(), 50);
  EXPECT_EQ(std::ranges::adjacent_find(times, std::greater_equal<>()), times.end());
}

TEST(Control, AnOutageFreesTheSeatAndTheViewerTakesItAgain) {
  Way way;
  way.claim();
  way.loss = 1;
  way.run(kControlLapseSeconds + 0.1);
  EXPECT_THAT(way.take_kinds(), ElementsAre(Kind::kTaken, Kind::kReleased));
  way.loss = 0;
  way.run(1);
  EXPECT_THAT(way.take_kinds(), ElementsAre(Kind::kTaken));
}

TEST(Control, AViewerHearsAtOnceThatTheSenderHasGone) {
  Way way;
  way.claim();
  for (const Packet& each : way.host.farewell(way.now)) way.guest.receive(each, way.now);
  EXPECT_EQ(way.guest.state(), ControlState::kOff);
  EXPECT_FALSE(way.guest.send({}));
}

TEST(Control, AnyTurnComesBackToATenthOfAMilliradian) {
  std::mt19937 dice(1);
  std::normal_distribution<float> normal;
  for (int trial = 0; trial < 500; ++trial) {
    // Half turns, where w is 0, are the hard ones.
    std::array q{normal(dice), normal(dice), normal(dice), trial % 4 == 0 ? 0 : normal(dice)};
    const float size = std::hypot(std::hypot(q[0], q[1]), std::hypot(q[2], q[3]));
    for (float& each : q) each /= size;
    const auto [x, y, z, w] = q;
    Pose pose{.frame_time = -trial};
    pose.fields[0] = {1 - 2 * (y * y + z * z),
                      2 * (x * y - z * w),
                      2 * (x * z + y * w),
                      normal(dice),
                      2 * (x * y + z * w),
                      1 - 2 * (x * x + z * z),
                      2 * (y * z - x * w),
                      normal(dice),
                      2 * (x * z - y * w),
                      2 * (y * z + x * w),
                      1 - 2 * (x * x + y * y),
                      normal(dice),
                      0,
                      0,
                      0,
                      1};
    pose.fields[10] = {x, y, -1, 1};
    const Pose back = read_pose(write_pose(pose)).value_or(Pose());
    EXPECT_EQ(back.frame_time, -trial);
    for (size_t field = 0; field < kPoseFields.size(); ++field)
      ASSERT_THAT(back.fields[field],
                  testing::Pointwise(testing::FloatNear(1e-4), pose.fields[field]));
  }
}

}  // namespace
}  // namespace mvd::test
