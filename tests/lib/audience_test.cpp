#include "sender/audience.h"

#include <gtest/gtest.h>

namespace mvd::test {
namespace {

constexpr int64_t kLater = 3'000'000'000;
constexpr Consumer kFull{.wish = {500, 90, true, true}};

Audience announced() {
  Audience audience;
  audience.set_unannounced(false);
  return audience;
}

TEST(Audience, TheRateIsTheSlowestLinksAndOnlyAllTogetherSkipOrEndKeyframes) {
  Audience audience = announced();
  EXPECT_EQ(audience.needs(0).wish, LinkWish());
  audience.hear(1, kFull);
  audience.hear(2, {.wish = {900, 50, false, false}});
  EXPECT_EQ(audience.needs(0).wish, (LinkWish{500, 50, false, false}));
  EXPECT_EQ(audience.needs(0).slowest, 1);
  audience.hear(2, {.wish = {900, 200, true, true}});
  EXPECT_EQ(audience.needs(0).wish, kFull.wish);
  EXPECT_FALSE(audience.needs(0, 3).wish.is_full) << "one of the links has said nothing";
  audience.set_unannounced(true);
  EXPECT_EQ(audience.needs(0).wish, (LinkWish{500, 90, false, false}));
  EXPECT_TRUE(audience.needs(0, 2).wish.is_full);
}

TEST(Audience, ASilentLinkLapsesAndARecordingStaysUntilItLeaves) {
  Audience audience = announced();
  audience.hear(1, kFull);
  audience.hear(2, {});
  audience.needs(0);
  EXPECT_EQ(audience.needs(kLater).wish, LinkWish());
  EXPECT_FALSE(audience.has_link());
  audience.hear(1, kFull);
  EXPECT_FALSE(audience.needs(kLater).wish.is_full);
  audience.hear(2, {.has_left = true});
  EXPECT_TRUE(audience.needs(kLater).wish.is_full);
}

TEST(Audience, FixedHeadersOutlastAWishAndAWishThatIsSaidOnceLasts) {
  Audience audience = announced();
  audience.hear(1, {.wish = {100}, .fixed_headers = true});
  audience.hear(2, kFull, false);
  audience.needs(0);
  const Needs needs = audience.needs(kLater);
  EXPECT_TRUE(needs.fixed_headers);
  EXPECT_EQ(needs.wish, (LinkWish{500, 90, false, false}));
}

}  // namespace
}  // namespace mvd::test
