// The cases of RFC 8867, section 5: media of 150 to 1500 kbit/s, with its queues and jitter.
#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>

#include "link_world.h"

namespace mvd::test {
namespace {

constexpr double kMost = 1500;

Pipe bottleneck(std::map<double, double> rates, double queue = 0.3) {
  return {.kbit_rate = steps(std::move(rates)), .queue = queue, .jitter = 0.005};
}

/// The flows use the link, share it, and keep its queue short.
void expect_shared(const std::vector<Flow*>& flows, double from, double to, double kbit_rate,
                   double most_unfair = 2) {
  SCOPED_TRACE(testing::Message() << "from " << from << " to " << to);
  std::vector<double> rates;
  for (const Flow* flow : flows) {
    const Flow::Tally tally = flow->tally(from, to);
    rates.push_back(tally.kbit_rate);
    EXPECT_LT(tally.queue, 0.06);
    EXPECT_GT(tally.good, 0.9);
    EXPECT_EQ(flow->broken, 0);
  }
  EXPECT_GT(std::accumulate(rates.begin(), rates.end(), 0.0),
            0.8 * std::min(kbit_rate, kMost * static_cast<double>(flows.size())));
  EXPECT_LT(std::ranges::max(rates) / std::ranges::min(rates), most_unfair);
}

TEST(Rfc8867, VariableCapacityWithOneFlow) {
  for (const double path : {0.05, 0.1}) {
    World world(bottleneck({{0, 1000}, {40, 2500}, {60, 600}, {80, 1000}}));
    Flow& flow = world.add_flow(kMost, path);
    world.run(100);
    expect_shared({&flow}, 2, 40, 1000);
    expect_shared({&flow}, 44, 60, 2500);
    expect_shared({&flow}, 62, 80, 600);
    expect_shared({&flow}, 84, 99, 1000);
  }
}

TEST(Rfc8867, VariableCapacityWithTwoFlows) {
  const std::map<double, double> rates{{0, 4000}, {25, 2000}, {50, 3500}, {75, 1000}, {100, 2000}};
  World world(bottleneck(rates));
  const std::vector flows{&world.add_flow(kMost, 0.05), &world.add_flow(kMost, 0.05)};
  world.run(125);
  for (const auto& [from, rate] : rates) expect_shared(flows, from + 4, from + 24, rate);
}

TEST(Rfc8867, ACongestedWayBack) {
  World world(bottleneck({{0, 2000}, {20, 1000}, {40, 500}, {60, 2000}}));
  // What a flow the other way leaves of it.
  world.back = {.kbit_rate = steps({{0, 500}, {35, 100}, {70, 500}}),
                .loss = steps({{0, 0}, {35, 0.1}, {70, 0}}),
                .jitter = 0.015};
  Flow& flow = world.add_flow(kMost, 0.05);
  world.run(100);
  expect_shared({&flow}, 22, 40, 1000);
  expect_shared({&flow}, 43, 60, 500);
  expect_shared({&flow}, 66, 99, 2000);
}

TEST(Rfc8867, OurOwnFlowsShareALink) {
  World world(bottleneck({{0, 3500}}));
  std::vector<Flow*> flows;
  for (const double start : {0, 20, 40}) {
    flows.push_back(&world.add_flow(kMost, 0.05));
    flows.back()->is_on = [start](double now) { return now >= start; };
  }
  world.run(120);
  expect_shared({flows[0], flows[1]}, 24, 40, 3500);
  expect_shared(flows, 50, 119, 3500, 1.5);
}

TEST(Rfc8867, RoundTripFairness) {
  World world(bottleneck({{0, 4000}}));
  std::vector<Flow*> flows;
  for (const double path : {0.01, 0.025, 0.05, 0.1, 0.15}) {
    const double start = 10.0 * static_cast<double>(flows.size());
    flows.push_back(&world.add_flow(kMost, path));
    flows.back()->is_on = [start](double now) { return now >= start; };
  }
  world.run(120);
  expect_shared(flows, 60, 119, 4000, 3);
}

TEST(Rfc8867, ALongTcpFlowStarvesNeitherAndIsForgottenOnceGone) {
  for (const double queue : {0.3, 1.0}) {
    World world(bottleneck({{0, 2000}}, queue));
    Flow& flow = world.add_flow(kMost, 0.05);
    flow.is_on = [](double now) { return now > 5; };
    const Rival& rival = world.add_rival([](double now) { return now < 120; });
    world.run(170);
    EXPECT_GT(flow.tally(20, 120).kbit_rate, 350) << queue;
    EXPECT_GT(rival.kbits / 120, 600) << queue;
    expect_shared({&flow}, 140, 169, 2000);
  }
}

TEST(Rfc8867, ShortTcpFlows) {
  World world(bottleneck({{0, 2000}}));
  const std::vector flows{&world.add_flow(kMost, 0.05), &world.add_flow(kMost, 0.05)};
  for (int k = 0; k < 10; ++k) {
    world.add_rival([k](double now) { return std::fmod(now + 3.7 * k * k, 10 + k) < 0.5; });
  }
  world.run(120);
  for (const Flow* flow : flows) {
    EXPECT_GT(flow->tally(5, 119).kbit_rate, 300);
    EXPECT_GT(flow->tally(5, 119).good, 0.9);
    EXPECT_EQ(flow->broken, 0);
  }
}

TEST(Rfc8867, PauseAndResume) {
  World world(bottleneck({{0, 3500}}));
  const std::vector flows{&world.add_flow(kMost, 0.05), &world.add_flow(kMost, 0.05),
                          &world.add_flow(kMost, 0.05)};
  flows[1]->is_on = [](double now) { return now < 40 || now > 60; };
  world.run(120);
  expect_shared(flows, 10, 40, 3500);
  expect_shared({flows[0], flows[2]}, 45, 60, 3500);
  expect_shared(flows, 68, 119, 3500);
}

TEST(Congestion, ALinkThatHasWidenedIsFilledWithinSeconds) {
  World world(bottleneck({{0, 1500}, {8, 400}, {16, 1500}}));
  Flow& flow = world.add_flow(1200, 0.025);
  world.run(20);
  EXPECT_GT(flow.tally(18.25, 18.75).kbit_rate, 1000);
}

TEST(Radio, SilencesThatClearAreNoCongestion) {
  for (const uint32_t seed : {1, 2, 3}) {
    World world({.kbit_rate = with_silences(steps({{0, 4000}}), 0.5, 0.12, seed), .queue = 0.5});
    Flow& flow = world.add_flow(2000, 0.025);
    world.run(30);
    EXPECT_GT(flow.tally(3, 29).kbit_rate, 1700) << seed;
    EXPECT_GT(flow.tally(3, 29).good, 0.97) << seed;
  }
}

TEST(Radio, ACellThatGrantsInTurnsIsUsedAndFollowedDown) {
  World world({.kbit_rate = in_grants(steps({{0, 1200}, {15, 400}}), 0.06), .queue = 3});
  Flow& flow = world.add_flow(2000, 0.025);
  flow.cycle = {1.5, 0.8, 0.9, 0.8};
  world.run(30);
  EXPECT_GT(flow.tally(3, 15).kbit_rate, 600);
  EXPECT_GT(flow.tally(3, 15).good, 0.95);
  EXPECT_GT(flow.tally(17, 29).good, 0.95);
  EXPECT_LT(flow.tally(3, 29).freeze, 0.7);
}

TEST(Radio, SqueezedPicturesAreOnTimeSoonerAfterAStall) {
  const auto good = [](bool squeezes) {
    World world({.kbit_rate = with_silences(steps({{0, 1000}}), 2, 0.5, 1), .queue = 3});
    Flow& flow = world.add_flow(2000, 0.025);
    flow.squeezes = squeezes;
    world.run(60);
    return flow.tally(3, 59).good;
  };
  EXPECT_GT(good(true), good(false) + 0.03);
}

TEST(Radio, TheRateIsSoonBackAfterADip) {
  World world(
      {.kbit_rate = in_grants(steps({{0, 1200}, {10, 200}, {11, 1200}}), 0.04), .queue = 3});
  Flow& flow = world.add_flow(2000, 0.025);
  world.run(14);
  EXPECT_GT(flow.tally(12.5, 13.5).kbit_rate, 0.7 * flow.tally(5, 10).kbit_rate);
}

TEST(Congestion, SixtyFramesASecondAtFiftyMegabits) {
  World world(
      {.kbit_rate = steps({{0, 60000}, {3, 25000}, {6, 60000}}), .loss = steps({{0, 0.001}})});
  Flow& flow = world.add_flow(50000, 0.02);
  flow.frame_rate = 60;
  world.run(7);
  EXPECT_GT(flow.tally(1, 3).kbit_rate, 45000);
  EXPECT_GT(flow.tally(4, 6).kbit_rate, 18000);
  EXPECT_GT(flow.tally(4, 6).good, 0.95);
  EXPECT_EQ(flow.broken, 0);
}

TEST(Congestion, OnAWideLinkAPictureLeavesAtOnce) {
  World world({steps({{0, 50000}})});
  Flow& flow = world.add_flow(2000, 0.025);
  world.run(5);
  const Flow::Picture& picture = flow.pictures[120];
  EXPECT_LT(picture.shown.value_or(9) - picture.captured - flow.coding - flow.path, 0.012);
  EXPECT_TRUE(flow.sender.wish(5).is_wide);
}

TEST(Congestion, CubicLeavesAThirdOfAnUplink) {
  World world({.kbit_rate = steps({{0, 3000}}), .queue = 0.1});
  Flow& flow = world.add_flow(2000, 0.025);
  Rival& rival = world.add_rival([](double now) { return now > 2; });
  rival.is_cubic = true;
  rival.path = 0.025;
  world.run(60);
  EXPECT_GT(flow.tally(8, 59).kbit_rate, 1000);
  EXPECT_GT(flow.tally(8, 59).good, 0.9);
  EXPECT_GT(rival.kbits / 58, 1000);
  EXPECT_FALSE(flow.sender.wish(60).is_wide);
}

TEST(Congestion, ACutComesWithItsReason) {
  World world(bottleneck({{0, 400}}));
  Flow& flow = world.add_flow(1200, 0.025);
  world.run(1);
  const RateCut cut = flow.sender.take_cut().value_or(RateCut{0, 0, 0, ""});
  EXPECT_STREQ(cut.reason, "a queue is building");
  EXPECT_LT(cut.to, cut.from);
  EXPECT_FALSE(flow.sender.take_cut());
}

TEST(Congestion, AShallowQueueIsFoundByItsLosses) {
  World world(bottleneck({{0, 700}}, 0.02));
  Flow& flow = world.add_flow(kMost, 0.02);
  world.run(60);
  EXPECT_GT(flow.tally(5, 59).kbit_rate, 400);
  EXPECT_GT(flow.tally(5, 59).good, 0.8);
}

TEST(Congestion, RepairsShortenTheBufferMostOnALinkWithNoRoom) {
  const auto buffer_ms = [](double kbit_rate, const Course& loss) {
    World world({.kbit_rate = steps({{0, kbit_rate}}), .loss = loss});
    const Flow& flow = world.add_flow(1200, 0.025);
    world.run(20);
    return flow.sender.wish(20).buffer_ms;
  };
  const int tight = buffer_ms(900, steps({{0, 0}}));
  const int whole = buffer_ms(3000, steps({{0, 0}}));
  EXPECT_GT(whole, tight);
  EXPECT_LT(buffer_ms(900, steps({{0, 0.03}})), tight);
  EXPECT_EQ(buffer_ms(3000, steps({{0, 0.03}})), tight);
  EXPECT_EQ(buffer_ms(1500, steps({{0, 0}, {18, 1}, {18.3, 0}})), whole);
}

TEST(Congestion, ALongerRouteIsNoQueueForLong) {
  World world(bottleneck({{0, 1000}}));
  Flow& flow = world.add_flow(kMost, 0.02);
  flow.is_on = [&flow](double now) {
    flow.path = now < 20 ? 0.02 : 0.08;
    return true;
  };
  world.run(60);
  expect_shared({&flow}, 35, 59, 1000);
}

}  // namespace
}  // namespace mvd::test
