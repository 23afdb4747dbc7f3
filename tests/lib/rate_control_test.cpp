// With the real encoders, since a model of one would forgive what the controller assumes.
#include <gtest/gtest.h>

#include "live_link.h"

namespace mvd::test {
namespace {

TEST_P(LiveLink, ItIsFilledAndItsBufferHoldsThroughRestMotionAndACut) {
  EXPECT_LT(longest_queue(send(3, 0)), 0.63);
  EXPECT_LT(longest_queue(send(3, 3)), 0.63);
  const std::vector<Coded> sent = send(6, 1, 2);
  EXPECT_LT(longest_queue(sent), 0.63);
  EXPECT_NEAR(share_used(sent), 1, 0.06);
}

TEST_P(LiveLink, AShortBufferHoldsToo) {
  demand.kbit_rate = 400;
  demand.own = {.preset = 1, .key_interval = 2 * kRate, .buffer_ms = 100};
  const std::vector<Coded> sent = send(5);
  EXPECT_LT(longest_queue(sent), 0.125);
  EXPECT_GT(share_used(sent), 0.85);
  EXPECT_EQ(keyframes(sent), 3);
}

TEST_P(LiveLink, ANewRateHoldsAtOnceAndWithNoKeyframe) {
  demand.own = {.preset = 1, .key_interval = 1000};
  demand.packing = Packing::kFrame;
  send(2);
  for (const double kbit_rate : {600, 100, 300}) {
    demand.kbit_rate = kbit_rate;
    const std::vector<Coded> first = send(1);
    EXPECT_LT(share_used(first), 1.35) << kbit_rate;
    // After a fall, a full buffer of 0.6 seconds drains first, which leaves 0.4 of this second.
    EXPECT_GT(share_used(first), kbit_rate > 100 ? 0.6 : 0.35) << kbit_rate;
    EXPECT_EQ(keyframes(first) + keyframes(send(2)), 0) << kbit_rate;
    EXPECT_NEAR(share_used(send(2)), 1, 0.2) << kbit_rate;
  }
}

TEST_P(LiveLink, NoiseAfterACleanStillSceneIsHeldToTheRateUnderFixedHeaders) {
  demand.kbit_rate = 600;
  demand.fixed_headers = true;
  demand.own = {.preset = 1, .key_interval = 1000};
  noise = 0;
  send(1, 0);
  noise = 40;
  EXPECT_LT(longest_queue(send(3)), 1.3);
}

TEST_P(LiveLink, ARateThatJumpsIsKeptInTheMeanAndMakesFewKeyframes) {
  demand.scale.reset();
  demand.own = {.preset = 1, .key_interval = 1000};
  std::vector<Coded> sent;
  for (int k = 0; k < 8 * kRate; ++k) {
    demand.kbit_rate = k % 2 == 0 ? 150 : 50;
    sent.push_back(send(0.5 / kRate)[0]);
  }
  demand.kbit_rate = 100;
  EXPECT_NEAR(share_used(sent), 1, 0.1);
  EXPECT_LE(keyframes(sent), 4);
}

TEST(QpOffsets, WhereThingsMoveQualityNeitherSagsNorLeapsAtAKeyframe) {
  for (const double novelty : {0.1, 0.2, 0.5}) {
    EXPECT_NEAR(key_offset(novelty), cycle_offset(novelty, 0), 1) << novelty;
    EXPECT_LT(late_offset(novelty, 1), 1) << novelty;
  }
  EXPECT_LT(key_offset(0.03), cycle_offset(0.03, 0) - 3);
}

TEST(QpOffsets, TheFirstViewIsFinerTheMoreViewsCopyIt) {
  EXPECT_EQ(later_offset(5, 0.2, true), 2);
  EXPECT_EQ(sharing_offset(2, 0.2), 0);
  EXPECT_EQ(sharing_offset(5, 1), 0);
  EXPECT_DOUBLE_EQ(sharing_offset(4, 0), -6);
  EXPECT_EQ(later_offset(3, view_novelty(3, 1000, 2950), false), 0);
  EXPECT_EQ(later_offset(2, view_novelty(2, 1000, 1200), false), 2);
  EXPECT_EQ(later_offset(5, view_novelty(5, 1000, 1800), false), 5);
}

TEST_P(LiveLink, EveryInstantCanBeAKeyframe) {
  demand.kbit_rate = 600;
  demand.own = {.preset = 1, .key_interval = 1};
  const std::vector<Coded> sent = send(3);
  EXPECT_EQ(keyframes(sent), 3 * kRate);
  EXPECT_NEAR(share_used(sent), 1, 0.1);
}

TEST_P(LiveLink, TheSizeFollowsALinkThatFallsAndRises) {
  width = 320;
  height = 240;
  demand.scale.reset();
  demand.kbit_rate = 4000;
  send(0.6);
  EXPECT_EQ(scale(), Scale());
  demand.kbit_rate = 50;
  send(1);
  // H.265's large blocks are cheap: on such a scene, half the samples give it 0.4 dB more than a
  // quarter do.
  EXPECT_LE(scale().area(), GetParam() == Codec::kH264 ? 0.25 : 0.5);
  EXPECT_LT(share_used(send(2)), 1.15);
  demand.kbit_rate = 4000;
  send(1.2);
  EXPECT_EQ(scale(), Scale());
}

INSTANTIATE_TEST_SUITE_P(Codecs, LiveLink, testing::Values(Codec::kH264, Codec::kH265),
                         [](const auto& info) { return traits_of(info.param).nick; });

}  // namespace
}  // namespace mvd::test
