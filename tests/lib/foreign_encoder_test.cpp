#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <functional>

#include "image/error.h"
#include "sender/plan_ledger.h"
#include "sender/rate/rate_trim.h"

namespace mvd {
namespace {

using testing::ElementsAre;

constexpr int kReportLag = 12;

/// An encoder of 1000 kbit/s at 25 frames a second.
struct Trimmed {
  void run(int instants, double kbit_rate) {
    for (const int end = count + instants; count < end; ++count) {
      turn.instant = count;
      turn.kbit_rate = kbit_rate;
      if (const std::optional<int> rate = trim.next(turn)) given.push_back(*rate);
      bytes.push_back(std::llround(spends(given.empty() ? 1000 : given.back()) * 125 / 25));
      if (count >= kReportLag) trim.count(count - kReportLag, bytes[count - kReportLag]);
    }
  }

  RateTrim trim;
  RateTrim::Turn turn{.seconds = 0.04, .own_kbit_rate = 1000, .follows_link = true};
  std::function<double(double)> spends = [](double rate) { return rate; };
  std::vector<int> given;
  std::vector<int64_t> bytes;
  int count = 0;
};

TEST(RateTrim, WithNoLinkTheEncoderHasItsOwnRateHoweverItSpends) {
  Trimmed encoder;
  encoder.run(10, 400);
  encoder.turn.follows_link = false;
  encoder.spends = [](double rate) { return 1.4 * rate; };
  encoder.run(200, 1000);
  EXPECT_THAT(encoder.given, ElementsAre(400, 1000));
}

TEST(RateTrim, OneThatOverspendsIsGivenLessUntilTheLinkFits) {
  Trimmed encoder;
  encoder.spends = [](double rate) { return 1.2 * rate; };
  encoder.run(200, 600);
  EXPECT_NEAR(encoder.spends(encoder.given.back()), 600, 20);
  EXPECT_FALSE(encoder.trim.floor());
}

TEST(RateTrim, OneThatCanGoNoLowerSaysHowLowUntilTheSizeChanges) {
  Trimmed encoder;
  encoder.spends = [](double rate) { return std::max(rate, 500.0); };
  encoder.run(100, 200);
  EXPECT_NEAR(encoder.trim.floor().value_or(0), 500, 5);
  encoder.turn.is_new_size = true;
  encoder.run(1, 200);
  EXPECT_FALSE(encoder.trim.floor());
}

TEST(RateTrim, OneThatStartsAgainForEachRateIsCutAtOnceAndRaisedSeldom) {
  Trimmed encoder;
  encoder.turn.change_costs_keyframe = true;
  encoder.run(1, 400);
  EXPECT_THAT(encoder.given, ElementsAre(340));
  for (int rate = 350; rate <= 1000; rate += 5) encoder.run(2, rate);
  EXPECT_LE(encoder.given.size(), 5U);
  EXPECT_GT(encoder.given.back(), 770);
}

TEST(ForeignEncoding, TheCandidatesKeepToItsSizes) {
  StreamFormat format;
  format.width = 1280;
  format.height = 720;
  Demand demand;
  demand.kbit_rate = 2000;
  demand.foreign = {.least_height = 300, .most_width = 1920, .most_height = 1920};
  for (const Choice& choice : candidates(format, demand)) {
    const Arrangement packed = arrange(with_choice(format, choice));
    EXPECT_LE(packed.width, 1920);
    EXPECT_GE(packed.height, 300);
  }
  demand.foreign = {.most_width = 320, .most_height = 320};
  EXPECT_THAT([&] { candidates(format, demand); },
              testing::ThrowsMessage<InvalidInput>(testing::HasSubstr("at most 320x320")));
}

TEST(PlanLedger, FindsPicturesByTimeOrElseInTurn) {
  const auto taken = [](bool ignores_times, const std::vector<int64_t>& times) {
    PlanLedger ledger;
    if (ignores_times) ledger.ignore_times();
    for (int64_t k = 0; k < 4; ++k) {
      const auto plan = std::make_shared<Plan>();
      plan->time = k * 40'000'000;
      ledger.add({plan});
    }
    std::vector<int64_t> found;
    found.reserve(times.size());
    for (const int64_t time : times) {
      const std::optional<PlannedPicture> picture = ledger.take(time);
      found.push_back(picture ? picture->time() / 40'000'000 : -1);
    }
    return found;
  };
  EXPECT_THAT(taken(false, {0, 120'000'011, 40'000'000, 5, 5}), ElementsAre(0, 3, 1, 2, -1));
  EXPECT_THAT(taken(true, {40'000'000, 120'000'000}), ElementsAre(0, 1));
}

}  // namespace
}  // namespace mvd
