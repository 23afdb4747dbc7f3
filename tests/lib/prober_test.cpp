#include "sender/chooser/prober.h"

#include <gtest/gtest.h>

#include "codec/modules.h"
#include "scene/scene.h"

namespace mvd::test {
namespace {

Choice sized(int across, int down, Packing packing = Packing::kFrame) {
  return {.packing = packing, .scale = {across, down}};
}

TEST(Evidence, RoundsThatAgreeWeighMoreAndReachChoicesThatWereNotTried) {
  Evidence evidence;
  const auto after_round = [&](int round) {
    // What all of a round share says nothing.
    evidence.add(round, sized(8, 8), 0.1 * round);
    evidence.add(round, sized(4, 4), 0.1 * round - 0.2);
    return evidence.correction(sized(4, 4)) - evidence.correction(sized(8, 8));
  };
  EXPECT_NEAR(after_round(1), -0.1, 0.02);
  after_round(2);
  EXPECT_NEAR(after_round(3), -0.15, 0.02);
  EXPECT_LT(evidence.correction(sized(3, 3)), evidence.correction(sized(6, 6)));
  EXPECT_EQ(evidence.correction(sized(4, 4, Packing::kAlternate)),
            evidence.correction(sized(4, 4)));
}

/// What a round finds of views that take turns, beside the model. The second view is the first
/// where `is_twin`, and else another scene.
double turns_corrected_by(bool is_twin) {
  constexpr int kWidth = 320;
  constexpr int kHeight = 192;
  StreamFormat format;
  format.width = kWidth;
  format.height = kHeight;
  format.frame_rate = {25, 1};
  Demand demand;
  demand.kbit_rate = 300;
  demand.own = OwnEncoding();
  const Choice turns = sized(8, 8, Packing::kAlternate);
  Prober prober;
  prober.begin(format, demand, {{sized(8, 8), 0}, {turns, 0}}, {sized(8, 8), 28, 0.5});
  const std::array scenes{Scene(kWidth, kHeight, {1}), Scene(kWidth, kHeight, {is_twin ? 1U : 2U})};
  const std::array views{PictureBuffer(kWidth, kHeight), PictureBuffer(kWidth, kHeight)};
  int instants = 0;
  for (bool has_ended = false; !has_ended && instants < 25; ++instants) {
    for (int k = 0; k < 2; ++k) scenes[k].render({.seconds = instants / 5.0}, views[k].picture());
    has_ended = prober.advance(std::array<ConstPicture, 2>{views[0].picture(), views[1].picture()});
  }
  EXPECT_LT(instants, 25);
  // The next round waits until this one is a small share of the work.
  EXPECT_FALSE(prober.is_ready());
  const double found = prober.correction(turns) - prober.correction(sized(8, 8));
  // Half the samples at a finer QP are the same scene. Twice the bits are another.
  prober.follow({sized(4, 8), 21, 0.5});
  EXPECT_FALSE(prober.is_ready());
  prober.follow({sized(8, 8), 35, 0.5});
  EXPECT_TRUE(prober.is_ready());
  EXPECT_EQ(prober.correction(turns), 0);
  return found;
}

TEST(Prober, FindsThatTwinsGainMoreByTakingTurnsThanTheModelKnows) {
  if (find_encoder(Codec::kH264) == nullptr) GTEST_SKIP() << "the encoder's module is not built";
  const double twins = turns_corrected_by(true);
  EXPECT_LT(twins, -0.05);
  EXPECT_GT(turns_corrected_by(false), twins + 0.05);
}

}  // namespace
}  // namespace mvd::test
