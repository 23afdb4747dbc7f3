#include "sender/pairer.h"

#include <gtest/gtest.h>

namespace mvd::test {
namespace {

constexpr int64_t kStep = 1000;
constexpr int64_t kDeadline = 5 * kStep;

class Pairing : public testing::Test {
 protected:
  Pairing() { left.stated_period = right.stated_period = kStep; }

  void give(PairerInput& input, int64_t time) { pairer.push(input, {time, nullptr}); }
  /// The times of the left and right frames of each instant that is ready; -1 for none.
  using Times = std::vector<std::pair<int64_t, int64_t>>;
  Times ready(std::optional<int64_t> deadline = {}) {
    Times all;
    while (const std::optional<PairedFrames> instant = pairer.pop(deadline)) {
      const TimedFrame none{-1, nullptr};
      all.emplace_back(instant->frames[0].value_or(none).time,
                       instant->frames[1].value_or(none).time);
      for (const auto& change : instant->changes) deaths.push_back(change.dead);
      waited = std::max(waited, instant->waited);
    }
    return all;
  }

  Pairer pairer;
  PairerInput& left = *pairer.add(PairerInput::Kind::kView, 0);
  PairerInput& right = *pairer.add(PairerInput::Kind::kView, 1);
  std::vector<bool> deaths;
  int64_t waited = 0;
};

TEST_F(Pairing, TheNearestFramesGoTogether) {
  for (const int64_t time : {0, 1000, 2000}) give(left, time);
  EXPECT_EQ(ready(), Times());
  for (const int64_t time : {400, 1400, 2400}) give(right, time);
  EXPECT_EQ(ready(), (Times{{0, 400}, {1000, 1400}, {2000, 2400}}));
  EXPECT_EQ(waited, 2000);
}

TEST_F(Pairing, TheFrameBeforeStandsInForOneDroppedFrameOnly) {
  for (const int64_t time : {0, 1000, 2000, 3000}) give(left, time);
  for (const int64_t time : {0, 3000}) give(right, time);
  EXPECT_EQ(ready(), (Times{{0, 0}, {1000, 0}, {2000, -1}, {3000, 3000}}));
}

TEST_F(Pairing, ASlowLivePanelDelaysNothingAndItsLastPictureStandsInForASecond) {
  constexpr int64_t kSecond = 1'000'000'000;
  give(*pairer.add(PairerInput::Kind::kPanel, 0), 0);
  for (const int64_t time : {int64_t{0}, kStep, kSecond, kSecond + kStep}) {
    give(left, time);
    give(right, time);
    const PairedFrames instant = pairer.pop(kDeadline).value_or(PairedFrames());
    ASSERT_EQ(instant.frames.size(), 3);
    EXPECT_EQ(instant.frames[2].has_value(), time <= kSecond);
  }
}

TEST_F(Pairing, AnInputThatRunsAheadMakesNoOtherLate) {
  PairerInput& map = *pairer.add(PairerInput::Kind::kDepth, 0);
  map.runs_ahead = true;
  for (int64_t time = 0; time <= 2 * kDeadline; time += kStep) give(map, time);
  give(left, 0);
  EXPECT_EQ(ready(kDeadline), Times());
  give(right, 0);
  EXPECT_EQ(ready(kDeadline), (Times{{0, 0}}));
}

TEST_F(Pairing, ADeadInputIsWaitedForOnceAndTakenBack) {
  for (int64_t time = 0; time <= kDeadline; time += kStep) give(left, time);
  EXPECT_EQ(ready(kDeadline), Times());
  give(left, 6000);
  EXPECT_EQ(ready(kDeadline).size(), 7);
  EXPECT_EQ(waited, 0) << "a death is no latency";
  give(right, 7000);
  give(left, 7000);
  EXPECT_EQ(ready(kDeadline), (Times{{7000, 7000}}));
  EXPECT_EQ(deaths, (std::vector{true, false}));
}

TEST_F(Pairing, TheStreamEndsWithItsLastView) {
  give(left, 0);
  left.ended = true;
  for (const int64_t time : {0, 1000, 2000}) give(right, time);
  EXPECT_EQ(ready(), (Times{{0, 0}, {0, 1000}, {-1, 2000}}));
  EXPECT_FALSE(pairer.finished());
  right.ended = true;
  EXPECT_TRUE(pairer.finished());
}

}  // namespace
}  // namespace mvd::test
