#include "sender/chooser/chooser.h"

#include <gtest/gtest.h>

#include <cmath>

#include "image/buffer.h"
#include "image/error.h"
#include "pixels/disparity/rectification.h"
#include "scene/random.h"

namespace mvd::test {
namespace {

constexpr int kWidth = 192;
constexpr int kHeight = 128;

/// Two views of waves, up to the given frequencies (1 is the finest that a picture holds).
struct Waves {
  Waves(float across, float down, uint64_t seed = 1, int drop = 0) {
    format.width = kWidth;
    format.height = kHeight;
    format.frame_rate = {30, 1};
    Random random(seed);
    std::vector<std::array<float, 3>> waves(12);
    for (auto& wave : waves) {
      wave = {random.real(-3, 3) * across, random.real(0, 3) * down, random.real(0, 6)};
    }
    for (int y = 0; y < whole[0].height; ++y) {
      for (int x = 0; x < whole[0].width; ++x) {
        float sum = 128;
        for (const auto& [fx, fy, phase] : waves) {
          sum += 12 * std::sin(fx * static_cast<float>(x) + fy * static_cast<float>(y) + phase);
        }
        whole[0].row(y)[x] = clamp_u8(static_cast<int>(sum));
      }
    }
    views = {whole.picture().crop(0, 0, kWidth, kHeight),
             whole.picture().crop(8, drop, kWidth, kHeight)};
  }

  Choice first(const Demand& demand) const { return Chooser().choose(format, views, demand, {}); }

  StreamFormat format;
  PictureBuffer whole{kWidth + 8, kHeight + 8};
  std::vector<ConstPicture> views;
};

Demand at_qp(double qp) {
  Demand demand;
  demand.steerable = demand.qp_is_constant = true;
  demand.qp = qp;
  return demand;
}

Demand at_rate(double kbit) {
  Demand demand;
  demand.steerable = true;
  demand.kbit_rate = kbit;
  return demand;
}

TEST(Chooser, DropsTheSamplesThatTheContentDoesNotNeed) {
  EXPECT_EQ(Waves(1, 1).first(at_qp(30)).layout, Layout::kFull);
  EXPECT_EQ(Waves(0.05F, 1).first(at_qp(44)).layout, Layout::kColumns);
  const Choice soft = Waves(0.1F, 0.1F).first(at_qp(40));
  EXPECT_EQ(soft.layout, Layout::kQuarter);
  EXPECT_EQ(soft.qp_drop, 6);
}

TEST(Chooser, KeepsEverySampleWhenLossless) {
  EXPECT_EQ(Waves(0, 0).first(at_qp(0)).layout, Layout::kFull);
}

TEST(Chooser, LeavesTheQpOfAFixedLayout) {
  Demand demand = at_qp(40);
  demand.layout = Layout::kQuarter;
  EXPECT_EQ(Waves(0.1F, 0.1F).first(demand).qp_drop, 0);
}

TEST(Chooser, AlternatesOnlyViewsThatPredictEachOther) {
  Waves waves(1, 1);
  EXPECT_EQ(waves.first(at_qp(30)).packing, Packing::kAlternate);
  EXPECT_EQ(waves.first(Demand()).packing, Packing::kFrame);
  const Waves unrelated(1, 1, 2);
  waves.views[1] = unrelated.views[1];
  EXPECT_EQ(waves.first(at_qp(30)).packing, Packing::kFrame);
}

TEST(Chooser, KeepsUnderThePixelRate) {
  const Waves waves(1, 1);
  Demand demand = at_qp(20);
  demand.max_pixel_rate = 2 * kWidth * kHeight * 30 / 4;
  EXPECT_EQ(waves.first(demand).layout, Layout::kQuarter);
  --demand.max_pixel_rate;
  EXPECT_THROW(waves.first(demand), InvalidInput);
}

TEST(Chooser, KeepsNothingOfAnInstantThatItRefuses) {
  const Waves waves(1, 1);
  Demand demand = at_qp(30);
  demand.compatible = true;
  Chooser chooser;
  const Choice first = chooser.choose(waves.format, waves.views, demand, {});
  StreamFormat three = waves.format;
  three.views = 3;
  three.width = three.height = 32;
  const std::vector small(3, waves.views[0].crop(0, 0, 32, 32));
  EXPECT_THROW(chooser.choose(three, small, demand, {}), InvalidInput);
  EXPECT_EQ(chooser.choose(waves.format, waves.views, demand, {}), first);
  EXPECT_EQ(chooser.change(), 0);
}

TEST(Chooser, FollowsACutAndALeapOfTheBitrateAtOnce) {
  const Waves sharp(1, 1);
  const Waves soft(0.1F, 0.1F, 2);
  Chooser chooser;
  const auto layout = [&](const Waves& waves, const Demand& demand) {
    return chooser.choose(waves.format, waves.views, demand, {}).layout;
  };
  for (int k = 0; k < 40; ++k) ASSERT_EQ(layout(sharp, at_qp(40)), Layout::kFull);
  EXPECT_EQ(layout(soft, at_qp(40)), Layout::kQuarter);
  const Waves middling(0.4F, 0.4F, 3);
  chooser = Chooser();
  const auto area = [&](double kbit) {
    return chooser.choose(middling.format, middling.views, at_rate(kbit), {}).scale.area();
  };
  EXPECT_GT(area(3000), 0.5);
  EXPECT_LT(area(30), 0.3);
}

TEST(Chooser, SitsOutALinksDipUnlessAKeyframeIsDueAnyway) {
  const Waves waves(0.4F, 0.4F, 3);
  const auto area_after_dip = [&](int instants, bool keyframe_due) {
    Chooser chooser;
    const auto area = [&](double kbit, bool is_due) {
      Demand demand = at_rate(kbit);
      demand.follows_link = true;
      const Observed observed{.coding_error = {}, .keyframe_due = is_due};
      return chooser.choose(waves.format, waves.views, demand, observed).scale.area();
    };
    for (int k = 0; k < 90; ++k) area(200, false);
    for (int k = 0; k < instants; ++k) area(45, false);
    return area(45, keyframe_due);
  };
  const double usual = area_after_dip(0, false);
  EXPECT_EQ(area_after_dip(45, false), usual);
  EXPECT_LT(area_after_dip(45, true), usual);
  EXPECT_LT(area_after_dip(90, false), usual);
}

TEST(Chooser, KeepsToTheLayoutsOfVersion1WhereItMust) {
  Demand demand = at_rate(30);
  demand.format_version = 1;
  const Choice choice = Waves(0.4F, 0.4F, 3).first(demand);
  EXPECT_EQ(choice.layout, Layout::kQuarter);
  EXPECT_EQ(choice.scale, Scale());
}

TEST(Chooser, UnderFixedHeadersKeepsAllThatItMayAndNeverChanges) {
  const Waves sharp(1, 1);
  const Waves soft(0.1F, 0.1F, 2);
  Demand demand = at_qp(40);
  demand.fixed_headers = true;
  Chooser chooser;
  const Choice first = chooser.choose(soft.format, soft.views, demand, {});
  EXPECT_EQ(first.layout, Layout::kFull);
  for (int k = 0; k < 80; ++k) {
    // The second cut follows too closely to count as one.
    const Waves& waves = k < 40 || k == 45 ? soft : sharp;
    ASSERT_EQ(chooser.choose(waves.format, waves.views, demand, {}), first);
    ASSERT_EQ(chooser.saw_cut(), k == 40);
  }
  demand.max_pixel_rate = int64_t{30} * kWidth * kHeight;
  EXPECT_EQ(soft.first(demand).layout, Layout::kColumns);
}

TEST(Chooser, KeepsItsLayoutOnceAMuxerJoinsWhateverThePrefilter) {
  const Waves soft(0.1F, 0.1F, 2);
  Demand demand = at_qp(40);
  Chooser chooser;
  Choice wanted = chooser.choose(soft.format, soft.views, demand, {});
  ASSERT_EQ(wanted.layout, Layout::kQuarter);
  demand.fixed_headers = true;
  demand.prefilter = wanted.prefilter = 0.5;
  EXPECT_EQ(chooser.choose(soft.format, soft.views, demand, {}), wanted);
  demand.layout = Layout::kRows;
  EXPECT_EQ(chooser.choose(soft.format, soft.views, demand, {}).layout, Layout::kRows);
}

TEST(Chooser, DoesNotFlapWhenTheEvidenceDoes) {
  const Waves waves(0.4F, 0.4F, 3);
  Chooser chooser;
  Choice last = chooser.choose(waves.format, waves.views, at_rate(300), {});
  int changes = 0;
  for (int k = 0; k < 1200; ++k) {
    // The worst case: each layout makes the other look right.
    const Observed observed{last.scale.area() > 0.3 ? 25.0 : 0.5};
    const Choice now = chooser.choose(waves.format, waves.views, at_rate(300), observed);
    changes += now != last ? 1 : 0;
    last = now;
  }
  EXPECT_GE(changes, 1);
  EXPECT_LE(changes, 8);
}

TEST(Rectification, MeasuresTheVerticalMismatch) {
  for (const int drop : {0, 6}) {
    const Waves waves(0.5F, 0.5F, 1, drop);
    EXPECT_NEAR(likeness_of(waves.views[0][0], waves.views[1][0]).vertical_mismatch.value_or(-9),
                drop, 0.3);
  }
  const Waves flat(0, 0);
  EXPECT_FALSE(likeness_of(flat.views[0][0], flat.views[1][0]).vertical_mismatch);
  EXPECT_FALSE(likeness_of(flat.views[0][0], flat.views[1][0]).unrelated);
}

}  // namespace
}  // namespace mvd::test
