#include "receiver/recipe_keeper.h"

#include <gtest/gtest.h>

#include "format/side_data.h"
#include "image/checksum.h"
#include "image/error.h"

namespace mvd::test {
namespace {

class Following : public testing::Test {
 protected:
  /// The noise step tells the messages apart.
  static SideData message(int serial, int noise, bool with_format = false, int width = 64) {
    StreamFormat format;
    format.width = width;
    format.height = 48;
    SideData data{format, tag_of(format), static_cast<uint8_t>(serial), plain_weights(noise)};
    if (!with_format) data.format.reset();
    data.weights.method = Method::kWiener;
    return data;
  }
  void give(const std::vector<uint8_t>& payload, bool keyframe = false) {
    keeper.follow({keyframe, true, {payload}, std::nullopt});
  }
  void give(const SideData& data, bool keyframe = false) { give(write_side_data(data), keyframe); }
  int held() const { return keeper.recipe() ? keeper.recipe()->weights.noise : -1; }

  RecipeKeeper keeper;
};

TEST_F(Following, WeightsWaitForAFormat) {
  give(message(5, 1));
  EXPECT_EQ(held(), -1);
  give(message(6, 2, true), true);
  give(message(7, 3));
  EXPECT_EQ(held(), 3);
  EXPECT_EQ(keeper.counts().accepted, 2);
}

TEST_F(Following, LateAndDoubledMessagesChangeNothing) {
  give(message(254, 1, true), true);
  give(message(1, 2));
  give(message(255, 3));
  give(message(1, 2));
  give(message(254, 1, true, 128));
  give(message(2, 4, false, 128));
  EXPECT_EQ(held(), 2);
  EXPECT_EQ(keeper.counts().stale, 3);
  EXPECT_EQ(keeper.counts().repeated, 1);
}

TEST_F(Following, ARestartedSenderIsFollowedWhateverItsSerial) {
  give(message(9, 1, true), true);
  give(message(8, 2, true, 128), true);
  EXPECT_EQ(keeper.recipe()->format.width, 128);
}

TEST_F(Following, DamageKeepsTheLastWeightsAndIsReportedOnce) {
  give(message(0, 1, true), true);
  std::vector<uint8_t> payload = write_side_data(message(1, 2, true));
  payload[4] ^= 1;
  give(payload, true);
  EXPECT_EQ(keeper.take_complaint(), "the side data is damaged");
  give(payload);
  EXPECT_EQ(keeper.take_complaint(), "");
  EXPECT_EQ(held(), 1);
  EXPECT_EQ(keeper.counts().damaged, 2);
  EXPECT_EQ(keeper.counts().missing, 1);
}

TEST_F(Following, WeightsThatCannotBeUsedGiveWayToInterpolation) {
  std::array<SideData, 3> unusable{message(0, 1, true), message(1, 1, true), message(2, 1, true)};
  unusable[0].weights.deltas = {1, 2, 3};
  unusable[1].weights.set = "absent";
  unusable[2].weights.method = Method::kWfip;
  for (const SideData& data : unusable) {
    give(data, true);
    EXPECT_EQ(keeper.recipe()->weights.method, Method::kLanczos);
    EXPECT_NE(keeper.take_complaint().find("only interpolated"), std::string::npos);
  }
  EXPECT_EQ(keeper.counts().fallbacks, 3);
}

TEST_F(Following, OnlyAKeyframeCanBringALaterVersion) {
  const uint16_t check = crc16(std::array<uint8_t, 1>{kFormatVersion + 1});
  const std::vector<uint8_t> later{kFormatVersion + 1, static_cast<uint8_t>(check >> 8),
                                   static_cast<uint8_t>(check)};
  give(message(0, 1, true), true);
  give(later);
  EXPECT_EQ(held(), 1);
  EXPECT_THROW(give(later, true), Unsupported);
}

}  // namespace
}  // namespace mvd::test
