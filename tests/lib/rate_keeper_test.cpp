#include "sender/rate/rate_keeper.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "scene/random.h"

namespace mvd::test {
namespace {

constexpr int kRate = 25;
constexpr int kKeyInterval = 50;

/// Around an encoder that misses the rate it is given by `bias`, and never goes below `floor`.
struct Link {
  Link(Codec codec, int kbit_rate) : keeper(codec), restarts(codec == Codec::kH265) {
    turn.kbit_rate = kbit_rate;
    turn.seconds = 1.0 / kRate;
  }

  /// Gives what was sent, over what should have been.
  double play(int seconds, double bias, double floor = 0) {
    double sent = 0;
    for (int k = 0; k < seconds * kRate; ++k) {
      turn.keyframe_due = since_keyframe >= kKeyInterval;
      const std::optional<int> wanted = keeper.next(turn);
      given = wanted.value_or(given);
      changes += wanted ? 1 : 0;
      if (turn.keyframe_due || (wanted && restarts)) {
        keeper.count_keyframe();
        since_keyframe = 0;
      }
      const double share = since_keyframe++ == 0 ? 5 : (kKeyInterval - 5.0) / (kKeyInterval - 1);
      const double kbit = std::max(given * bias, floor) * share * turn.seconds;
      const int64_t bytes = std::llround(125 * kbit) + turn.tag_bytes;
      keeper.count(bytes);
      sent += static_cast<double>(bytes) / 125;
    }
    return sent / seconds / turn.kbit_rate;
  }

  RateKeeper keeper;
  RateKeeper::Turn turn;
  bool restarts;
  int given = 0;
  int changes = 0;
  int since_keyframe = 0;
};

TEST(RateKeeper, MakesUpForAnEncoderThatMisses) {
  Random random(1);
  for (int round = 0; round < 100; ++round) {
    Link link(round % 2 == 0 ? Codec::kH264 : Codec::kH265,
              static_cast<int>(random.real(60, 9000)));
    link.turn.tag_bytes = 24;
    const double bias = random.real(0.78F, 1.25F);
    link.play(10, bias);
    ASSERT_NEAR(link.play(30, bias), 1, 0.05) << "round " << round << ", bias " << bias;
  }
}

TEST(RateKeeper, LeavesAnAccurateX265AloneUntilACutOrANewRate) {
  Link link(Codec::kH265, 1000);
  link.play(30, 1.01);
  EXPECT_EQ(link.changes, 1);
  link.turn.cut = true;
  EXPECT_NEAR(link.keeper.next(link.turn).value_or(0), 990, 10);
  link.turn.cut = false;
  link.turn.kbit_rate = 300;
  EXPECT_EQ(link.keeper.next(link.turn), 297);
}

TEST(RateKeeper, DoesNotRestartX265ForEverAtARateOutOfReach) {
  Link link(Codec::kH265, 100);
  link.play(60, 1, 300);
  EXPECT_LE(link.changes, 3);
  link.play(20, 1);
  EXPECT_NEAR(link.play(10, 1), 1, 0.05);
}

}  // namespace
}  // namespace mvd::test
