#include "link/rate_follower.h"

#include <gtest/gtest.h>

namespace mvd::test {
namespace {

/// Sends at the rate that is wished for through a link of `capacity`, with reports 20 times a
/// second.
struct Trial {
  void run(double capacity, double seconds) {
    constexpr size_t kBytes = 1000;
    for (const double end = now + seconds; now < end;) {
      const double wished = 1000 * follower.wish(now).kbit_rate;
      now += 8 * kBytes / (wished > 0 ? wished : 2e6);
      free_at = std::max(free_at, now) + 8 * (kBytes + 58) / capacity;
      flying.push_back({now, free_at + 0.02, kBytes});
      if (now - reported_at < 0.05) continue;
      reported_at = now;
      const auto rest = std::find_if(flying.begin(), flying.end(),
                                     [&](const auto& each) { return each.arrived > now - 0.02; });
      follower.take({flying.begin(), rest}, now);
      flying.erase(flying.begin(), rest);
    }
  }

  RateFollower follower{100e3, 2e6, 0};
  std::vector<RateFollower::Report> flying{};
  double now = 1;
  double free_at = 0;
  double reported_at = 0;
};

TEST(RateFollower, GoesDownToALinkAndUpToTheCeiling) {
  Trial trial;
  trial.run(500e3, 5);
  double mean_kbit_rate = 0;
  double longest_queue = 0;
  for (int step = 0; step < 200; ++step) {
    trial.run(500e3, 0.1);
    mean_kbit_rate += trial.follower.wish(trial.now).kbit_rate / 200;
    longest_queue = std::max(longest_queue, trial.free_at - trial.now);
  }
  EXPECT_NEAR(mean_kbit_rate, 440, 35);
  EXPECT_LT(longest_queue, 0.15);
  trial.run(10e6, 10);
  EXPECT_NEAR(trial.follower.wish(trial.now).kbit_rate, 1880, 50);
}

TEST(RateFollower, WithNoCeilingItOnlyMeasures) {
  Trial trial{.follower{100e3, 0, 0}};
  trial.run(10e6, 3);
  EXPECT_EQ(trial.follower.wish(trial.now), LinkWish());
  EXPECT_NEAR(trial.follower.stats(trial.now).round_trip, 0.043, 0.005);
}

}  // namespace
}  // namespace mvd::test
