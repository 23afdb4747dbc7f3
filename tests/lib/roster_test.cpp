#include "sender/roster.h"

#include <gtest/gtest.h>

namespace mvd::test {
namespace {

constexpr int64_t kLater = 3'000'000'000;
constexpr Consumer kFull{.wish = {500, 90, true, true}};

Roster announced() {
  Roster roster;
  roster.set_unannounced(false);
  return roster;
}

TEST(Roster, TheRateIsTheSlowestLinksAndOnlyAllTogetherSkipOrEndKeyframes) {
  Roster roster = announced();
  EXPECT_EQ(roster.needs(0).wish, LinkWish());
  roster.hear(1, kFull);
  roster.hear(2, {.wish = {900, 50, false, false}});
  EXPECT_EQ(roster.needs(0).wish, (LinkWish{500, 50, false, false}));
  EXPECT_EQ(roster.needs(0).slowest, 1);
  roster.hear(2, {.wish = {900, 200, true, true}});
  EXPECT_EQ(roster.needs(0).wish, kFull.wish);
  EXPECT_FALSE(roster.needs(0, 3).wish.is_full) << "one of the links has said nothing";
  roster.set_unannounced(true);
  EXPECT_EQ(roster.needs(0).wish, (LinkWish{500, 90, false, false}));
  EXPECT_TRUE(roster.needs(0, 2).wish.is_full);
}

TEST(Roster, ASilentLinkLapsesAndARecordingStaysUntilItLeaves) {
  Roster roster = announced();
  roster.hear(1, kFull);
  roster.hear(2, {});
  roster.needs(0);
  EXPECT_EQ(roster.needs(kLater).wish, LinkWish());
  EXPECT_FALSE(roster.has_link());
  roster.hear(1, kFull);
  EXPECT_FALSE(roster.needs(kLater).wish.is_full);
  roster.hear(2, {.has_left = true});
  EXPECT_TRUE(roster.needs(kLater).wish.is_full);
}

TEST(Roster, FixedHeadersOutlastAWishAndAWishThatIsSaidOnceLasts) {
  Roster roster = announced();
  roster.hear(1, {.wish = {100}, .fixed_headers = true});
  roster.hear(2, kFull, false);
  roster.needs(0);
  const JointNeeds needs = roster.needs(kLater);
  EXPECT_TRUE(needs.fixed_headers);
  EXPECT_EQ(needs.wish, (LinkWish{500, 90, false, false}));
}

}  // namespace
}  // namespace mvd::test
