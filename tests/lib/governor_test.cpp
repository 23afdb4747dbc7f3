#include "sender/governor.h"

#include <gmock/gmock.h>

#include "live_link.h"
#include "sender/chooser/relief.h"

namespace mvd::test {
namespace {

constexpr double kInterval = 1.0 / 60;

StreamFormat video(int width, int height) {
  StreamFormat format;
  format.width = width;
  format.height = height;
  format.frame_rate = {60, 1};
  return format;
}

/// A camera whose frames are lost while the sender is busy.
class Governing : public testing::Test {
 protected:
  Governing() {
    demand.kbit_rate = 6000;
    demand.own = {.threads = 1};
  }

  /// `load` is with no relief. The steps save less than the governor expects. Gives the share kept.
  double run(double seconds, double load, double camera_interval = kInterval) {
    int kept = 0;
    for (const double end = now + seconds; now < end; ++kept) {
      demand.relief_step = governor.step();
      const double busy = load * kInterval * std::pow(time_share(relief(), format, demand), 0.8);
      now += std::max(busy, camera_interval);
      if (auto news = governor.count({now, {0, busy, 0}, kInterval}, format, demand))
        said.push_back(*news);
    }
    return kept * camera_interval / seconds;
  }
  Relief relief() const { return relief_for(format, demand); }

  StreamFormat format = video(640, 480);
  Demand demand;
  Governor governor;
  double now = 0;
  std::vector<std::string> said;
};

TEST_F(Governing, ActsBeforeAFrameIsLostAndGivesUpLittle) {
  EXPECT_GE(run(10, 0.8), 1);
  EXPECT_EQ(relief(), Relief());
  EXPECT_GE(run(10, 0.95), 1);
  EXPECT_EQ(relief().most_eighths, Scale::kWhole);
  EXPECT_THAT(said, testing::ElementsAre(
                        testing::HasSubstr("coding takes 95% of the time; giving up trials of "
                                           "other sizes, the encoder's small blocks")));
}

TEST_F(Governing, CatchesUpWithinASecondAndComesAllTheWayBack) {
  run(1, 3);
  EXPECT_GE(run(30, 3), 1);
  EXPECT_LT(relief().most_eighths, Scale::kWhole);
  run(40, 0.3);
  EXPECT_EQ(relief(), Relief());
  EXPECT_THAT(said.back(), testing::EndsWith("now giving up nothing"));
}

TEST_F(Governing, APauseOfTheMachineOrASlowCameraOrAFastFeedIsNoReason) {
  run(1, 0.5);
  run(0.001, 60);
  run(5, 1.5, 4 * kInterval);
  run(5, 0.5, 0);
  EXPECT_THAT(said, testing::IsEmpty());
}

TEST_F(Governing, WaitsEverLongerToTakeBackWhatItCannotAfford) {
  // As on a core that is shared, where a little more work takes much longer.
  while (now < 200) run(kInterval, governor.step().value_or(0) == 0 ? 1 : 0.5);
  const auto tries = testing::AllOf(testing::Ge(3), testing::Le(6));
  EXPECT_THAT(said, testing::Contains(testing::HasSubstr("hardly keeps up")).Times(tries));
}

TEST_F(Governing, KeepsTheSizeThatTheUserOrAContainerHasFixed) {
  demand.fixed_headers = true;
  run(5, 10);
  EXPECT_EQ(relief(), (Relief{.is_lean = true, .haste = 3, .fits_seldom = true}));
  EXPECT_THAT(said, testing::ElementsAre(testing::EndsWith("most of the fitting"),
                                         testing::HasSubstr("record to MPEG-TS")));
}

TEST_F(Governing, TakesMoreCoresBeforeItGivesUpSizeAndKeepsThem) {
  demand.own = {.threads = 8};
  run(60, 1.6);
  EXPECT_EQ(relief(), (Relief{.is_lean = true, .haste = 1, .takes_all_cores = true}));
  EXPECT_EQ(said.size(), 1);
}

TEST_F(Governing, LeavesTheHeadersOfX265AloneBesideARecording) {
  demand.codec = Codec::kH265;
  demand.own = {.threads = 64};
  demand.fixed_headers = true;
  run(5, 10);
  EXPECT_EQ(relief(), (Relief{.is_lean = true, .fits_seldom = true}));
}

TEST_F(Governing, LargeVideoStartsLeanUnlessAskedAndGetsAllOnAnIdleMachine) {
  format = video(1920, 1080);
  run(10, 0.5);
  EXPECT_EQ(relief().haste, 1);
  run(10, 0.2);
  EXPECT_EQ(relief(), Relief());
  demand.own = {.preset = 5};
  EXPECT_EQ(usual_relief_step(format, demand), 0);
}

TEST(Slices, FollowTheVideoAndNotTheThreads) {
  Demand demand;
  for (const int threads : {1, 16}) {
    demand.own = {.threads = threads};
    EXPECT_EQ(slices_for(video(640, 480), demand, 2, false), 1);
    EXPECT_EQ(slices_for(video(1280, 720), demand, 2, false), 4);
    EXPECT_EQ(slices_for(video(1920, 1080), demand, 2, false), 6);
  }
  demand.own = {.threads = 16, .may_forget = true};
  EXPECT_EQ(slices_for(video(1920, 1080), demand, 2, false), 16);
}

using Relieved = LiveLink;

TEST_P(Relieved, HasteCostsNoKeyframeAndASmallerSizeComesAtOnce) {
  demand.scale.reset();
  demand.kbit_rate = 2000;
  demand.own = {.key_interval = 1000, .threads = 1};
  send(0.2);
  ASSERT_EQ(scale(), Scale());
  demand.relief_step = 1;
  EXPECT_EQ(keyframes(send(0.08)), 0);
  demand.relief_step = last_relief_step();
  EXPECT_EQ(keyframes(send(0.04)), 1);
  EXPECT_EQ(scale(), (Scale{2, 2}));
}

TEST_P(Relieved, HasteDoesNotStartAnEncoderThatLooksAheadAgain) {
  demand.fixed_headers = true;
  demand.own = {.key_interval = 1000, .look_ahead_ms = 300};
  EXPECT_EQ(keyframes(send(0.4)), 1);
  demand.relief_step = last_relief_step();
  EXPECT_EQ(keyframes(send(0.6)), 0);
  EXPECT_EQ(sender.marker().counts().relief.haste, 3);
}

TEST_P(Relieved, PackingAheadChangesNoByte) {
  Sender other(3);
  for (int k = 0; k < 6; ++k) {
    demand.scale = Scale{k < 3 ? 6 : 4, 6};
    const RawInstant raw = next_instant();
    const RawInstant ahead = raw;
    other.pack_ahead(ahead);
    EXPECT_EQ(ahead.packed != nullptr, k > 0);
    EXPECT_EQ(other.send(ahead, demand).at(0).unit.bytes,
              sender.send(raw, demand).at(0).unit.bytes);
  }
}

INSTANTIATE_TEST_SUITE_P(Codecs, Relieved, testing::Values(Codec::kH264));

}  // namespace
}  // namespace mvd::test
