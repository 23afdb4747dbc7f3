#include <gtest/gtest.h>

#include <functional>
#include <random>

#include "source/live_clock.h"
#include "source/pipe_judge.h"

namespace mvd {
namespace {

constexpr int64_t kMs = 1'000'000;

TEST(LiveClock, KeepsTheSourcesIntervalsThroughJitter) {
  std::mt19937 dice(1);
  LiveClock clock;
  for (int64_t k = 0; k < 300; ++k) {
    const int64_t taken = 500 * kMs + 33 * k * kMs;
    const int64_t held = k == 0 ? 0 : static_cast<int64_t>(dice() % 30) * kMs;
    EXPECT_EQ(clock.place(7000 * kMs + 33 * k * kMs, taken + held), taken);
  }
}

TEST(LiveClock, LeavesTimesOfOurOwnClockAlone) {
  LiveClock clock(true);
  for (int64_t k = 0; k < 100; ++k)
    EXPECT_EQ(clock.place(33 * k * kMs, (33 * k + 200) * kMs), 33 * k * kMs);
}

TEST(LiveClock, StaysNearThePresentWhateverTheSourcesTimesDo) {
  for (unsigned seed = 0; seed < 50; ++seed) {
    std::mt19937 dice(seed);
    LiveClock clock(seed % 2 == 0);
    const auto step = static_cast<int64_t>(25 + dice() % 20) * kMs;
    int64_t own = static_cast<int64_t>(dice() % 100000) * kMs;
    int64_t last = -1;
    for (int64_t now = 0; now < 20000 * kMs; now += 33 * kMs, own += step) {
      if (dice() % 100 == 0) own = static_cast<int64_t>(dice() % 100000) * kMs;
      const int64_t time = clock.place(dice() % 50 == 0 ? std::nullopt : std::optional(own), now);
      ASSERT_GT(time, last) << seed;
      ASSERT_LE(time, now + 10 * kMs) << seed;
      ASSERT_GT(time, now - 3100 * kMs) << seed;
      last = time;
    }
  }
}

TEST(LiveClock, CatchesUpWithASourceThatStaysLate) {
  LiveClock clock;
  int64_t lateness = 0;
  for (int64_t k = 0; k < 100; ++k) {
    const int64_t now = (33 * k + (k < 30 ? 0 : 400)) * kMs;
    lateness = now - clock.place(33 * k * kMs, now);
    if (k == 40) {
      EXPECT_EQ(lateness, 400 * kMs) << "a hiccup would have passed";
    }
  }
  EXPECT_EQ(lateness, 0);
}

/// The first frame's time at which it is live; or -1.
double live_from(const std::function<double(double)>& came_at, bool writer_waits = false) {
  PipeJudge judge;
  for (int k = 0; k < 600; ++k) {
    if (writer_waits) judge.note_wait(came_at(k / 30.0) + 1);
    judge.note_frame(k / 30.0, came_at(k / 30.0));
    if (judge.is_live()) return k / 30.0;
  }
  return -1;
}

TEST(PipeJudge, ACameraIsKnownTwoSecondsAfterItsBacklog) {
  std::mt19937 dice(2);
  const auto jitter = [&] { return static_cast<double>(dice() % 60) / 1000; };
  EXPECT_NEAR(live_from([&](double own) { return own + jitter(); }), 2, 0.1);
  EXPECT_NEAR(live_from([&](double own) { return std::max(own - 3, 0.0) + jitter(); }), 4.8, 0.3);
}

TEST(PipeJudge, ARecordingIsNotWhateverItsSpeed) {
  for (const double speed : {0.3, 0.9, 1.1, 2.0, 1000.0})
    EXPECT_EQ(live_from([=](double own) { return own / speed; }), -1) << speed;
  EXPECT_EQ(live_from([](double own) { return own; }, true), -1) << "it keeps its reader's pace";
}

TEST(PipeJudge, OneThatRunsAheadIsARecordingAfterAllButNotOneThatCatchesUp) {
  const auto ends_live = [](const std::function<double(double)>& came_at) {
    PipeJudge judge;
    for (int k = 0; k < 200; ++k) judge.note_frame(k / 30.0, came_at(k / 30.0));
    return judge.is_live();
  };
  EXPECT_FALSE(ends_live([](double own) { return std::min(own, 4 + own / 4); }));
  EXPECT_TRUE(ends_live([](double own) { return own > 4 ? std::max(own, 6.0) : own; }));
}

}  // namespace
}  // namespace mvd
