#include <gtest/gtest.h>

#include "image/error.h"
#include "link_rig.h"

namespace mvd::test {
namespace {

std::shared_ptr<const Plan> next_plan(LinkRig& rig) { return rig.pack()[0].planned.plan; }

TEST(Packer, ATimedKeyframeFallsOnTheFirstInstantAtOrAfterItsTime) {
  LinkRig rig;
  rig.packer.feedback().want_keyframe({"a test asks", 7}, 2 * kPeriod + 1);
  for (int instant = 0; instant < 6; ++instant) {
    EXPECT_EQ(next_plan(rig)->keyframe, instant == 3 ? std::optional(7U) : std::nullopt) << instant;
  }
}

TEST(Packer, ANewLayoutStartsWithAKeyframe) {
  LinkRig rig;
  rig.send(2);
  rig.demand.layout = Layout::kQuarter;
  const auto plan = next_plan(rig);
  EXPECT_EQ(plan->format.layout, Layout::kQuarter);
  EXPECT_TRUE(plan->keyframe);
  EXPECT_FALSE(next_plan(rig)->keyframe);
}

TEST(Packer, BytesThatAreReportedBeyondTheRateLowerTheNextPlans) {
  LinkRig rig;
  rig.demand.kbit_rate = 240;
  rig.demand.kept_key_interval = 60;
  const int first = next_plan(rig)->kbit_rate.value_or(0);
  EXPECT_NEAR(first, 240, 5);
  int last = first;
  for (uint64_t instant = 0; instant < 30; ++instant) {
    rig.packer.feedback().coded({instant, 2000});
    last = next_plan(rig)->kbit_rate.value_or(last);
  }
  EXPECT_LT(last, 0.8 * first);
}

TEST(Packer, TheRateOfAUsersEncoderIsLeftAlone) {
  LinkRig rig;
  rig.demand.kbit_rate = 240;
  EXPECT_FALSE(next_plan(rig)->kbit_rate);
}

TEST(Feedback, TheMarkersReportsComeDueAtOneInstantWhateverTheThreadsDo) {
  Feedback feedback;
  feedback.marked({0, 5});
  feedback.coded({0, 100});
  EXPECT_EQ(feedback.take_reports(1).size(), 1);
  EXPECT_TRUE(feedback.take_reports(kQueuedUnits).empty());
  EXPECT_EQ(feedback.take_reports(uint64_t{2} * kQueuedUnits).at(0).bytes, 5);
}

TEST(RawInstant, TheNearestViewStandsInForOneThatIsMissing) {
  const std::array<uint8_t, 2> samples{};
  RawInstant raw;
  raw.views.resize(4);
  EXPECT_THROW(raw.stand_in_for_missing_views(), InvalidInput);
  raw.views[0].planes[0].data = samples.data();
  raw.views[3].planes[0].data = &samples[1];
  raw.stand_in_for_missing_views();
  EXPECT_FALSE(raw.whole);
  EXPECT_EQ(raw.views[1][0].data, samples.data());
  EXPECT_EQ(raw.views[2][0].data, &samples[1]);
}

}  // namespace
}  // namespace mvd::test
