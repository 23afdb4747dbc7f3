#include "link/srt_rate.h"

#include <gtest/gtest.h>

#include <cmath>

namespace mvd {
namespace {

/// A bottleneck with a queue, as SRT's smoothed round trip shows it.
struct Path {
  /// Gives the mean rate and the longest queue of the second half.
  std::pair<double, double> run(double capacity, double seconds) {
    const int steps = static_cast<int>(seconds / SrtRate::kStepSeconds);
    double sum = 0;
    double longest = 0;
    for (int step = 0; step < steps; ++step) {
      const double sent = rate.wish().kbit_rate > 0 ? rate.wish().kbit_rate : kCeiling;
      queue_ms = std::max(queue_ms + 1000 * SrtRate::kStepSeconds * (sent / capacity - 1), 0.0);
      dropped += queue_ms > 500 ? 1 : 0;
      queue_ms = std::min(queue_ms, 500.0);
      round_trip_ms = std::lerp(round_trip_ms, 40 + queue_ms, 0.7);
      rate.observe(round_trip_ms, dropped, now += SrtRate::kStepSeconds);
      if (step < steps / 2) continue;
      sum += 2 * sent / steps;
      longest = std::max(longest, queue_ms);
    }
    return {sum, longest};
  }

  static constexpr double kCeiling = 2000;
  SrtRate rate;
  double now = 0;
  double queue_ms = 0;
  double round_trip_ms = 40;
  double dropped = 0;
};

TEST(SrtRate, FollowsABottleneckAndAsksForNothingOnceItHasGone) {
  Path path;
  path.rate.set_limits(100, Path::kCeiling);
  EXPECT_NEAR(path.run(5000, 4).first, Path::kCeiling, 1);
  const auto [rate, queue_ms] = path.run(600, 30);
  EXPECT_GT(rate, 0.65 * 600);
  EXPECT_LT(queue_ms, 150);
  path.run(5000, 10);
  EXPECT_EQ(path.rate.wish(), LinkWish());
}

}  // namespace
}  // namespace mvd
