// The receiver's memory: Follower for side data, Gatherer for pictures that take turns.
#include "link/follower.h"

#include <gtest/gtest.h>

#include "image/checksum.h"
#include "image/error.h"
#include "link/gatherer.h"
#include "scene/random.h"
#include "stream/side_data.h"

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
    follower.follow({keyframe, true, {payload}, std::nullopt});
  }
  void give(const SideData& data, bool keyframe = false) { give(write_side_data(data), keyframe); }
  int held() const { return follower.recipe() ? follower.recipe()->weights.noise : -1; }

  Follower follower;
};

TEST_F(Following, WeightsWaitForAFormat) {
  give(message(5, 1));
  EXPECT_EQ(held(), -1);
  give(message(6, 2, true), true);
  give(message(7, 3));
  EXPECT_EQ(held(), 3);
  EXPECT_EQ(follower.counts().accepted, 2);
}

TEST_F(Following, LateAndDoubledMessagesChangeNothing) {
  give(message(254, 1, true), true);
  give(message(1, 2));
  give(message(255, 3));
  give(message(1, 2));
  give(message(254, 1, true, 128));
  give(message(2, 4, false, 128));
  EXPECT_EQ(held(), 2);
  EXPECT_EQ(follower.counts().stale, 3);
  EXPECT_EQ(follower.counts().repeated, 1);
}

TEST_F(Following, ARestartedSenderIsFollowedWhateverItsSerial) {
  give(message(9, 1, true), true);
  give(message(8, 2, true, 128), true);
  EXPECT_EQ(follower.recipe()->format.width, 128);
}

TEST_F(Following, DamageKeepsTheLastWeightsAndIsReportedOnce) {
  give(message(0, 1, true), true);
  std::vector<uint8_t> payload = write_side_data(message(1, 2, true));
  payload[4] ^= 1;
  give(payload, true);
  EXPECT_EQ(follower.take_complaint(), "the side data is damaged");
  give(payload);
  EXPECT_EQ(follower.take_complaint(), "");
  EXPECT_EQ(held(), 1);
  EXPECT_EQ(follower.counts().damaged, 2);
  EXPECT_EQ(follower.counts().missing, 1);
}

TEST_F(Following, WeightsThatCannotBeUsedGiveWayToInterpolation) {
  std::array<SideData, 3> unusable{message(0, 1, true), message(1, 1, true), message(2, 1, true)};
  unusable[0].weights.deltas = {1, 2, 3};
  unusable[1].weights.set = "absent";
  unusable[2].weights.method = Method::kWfip;
  for (const SideData& data : unusable) {
    give(data, true);
    EXPECT_EQ(follower.recipe()->weights.method, Method::kLanczos);
    EXPECT_NE(follower.take_complaint().find("only interpolated"), std::string::npos);
  }
  EXPECT_EQ(follower.counts().fallbacks, 3);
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

TEST(Gatherer, LossNeverMovesAPicture) {
  Random random(1);
  for (int pictures = 1; pictures <= kMaxViews; ++pictures) {
    Gatherer<int> gatherer;
    std::vector<int> sent;
    std::vector<int> received;
    const auto check = [&](const std::vector<Gatherer<int>::Group>& groups) {
      for (const auto& group : groups) {
        ASSERT_EQ(std::ssize(group), pictures);
        const size_t first = received.size();
        for (int view = 0; view < pictures; ++view) {
          if (!group[view]) continue;
          received.push_back(group[view].value_or(0));
          EXPECT_EQ(received.back(), received[first] / pictures * pictures + view);
        }
      }
    };
    for (int number = 0; number < 2000; ++number) {
      if (random.chance(0.2F)) continue;
      sent.push_back(number);
      check(gatherer.add(number, {number % pictures, number / pictures % PictureTag::kInstants},
                         pictures));
    }
    check(gatherer.finish());
    EXPECT_EQ(received, sent);
  }
}

TEST(Gatherer, AViewThatTheFormatLacksIsPassedOver) {
  Gatherer<int> gatherer;
  EXPECT_TRUE(gatherer.add(10, {0, 0}, 2).empty());
  EXPECT_TRUE(gatherer.add(11, {5, 0}, 2).empty());
  EXPECT_EQ(gatherer.add(12, {1, 0}, 2), (std::vector<Gatherer<int>::Group>{{10, 12}}));
}

}  // namespace
}  // namespace mvd::test
