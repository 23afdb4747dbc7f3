#include "pixels/sampling/recolour.h"

#include <gmock/gmock.h>

namespace mvd {
namespace {

TEST(Recolour, GivesTheStandardsOwnRed) {
  const Colour limited_601{.matrix = 6};
  const Colour limited_709{.matrix = 1};
  const Colour full_601{.matrix = 5, .full_range = true};
  const std::array<uint8_t, 3> red{81, 90, 240};
  ConstPicture picture;
  for (int p = 0; p < kPlanes; ++p) picture.planes[p] = {&red[p], 1, 1, 1};
  const auto as = [&](const Colour& colour) {
    Recolourer recolourer;
    const ConstPicture out = recolourer.convert(picture, limited_601, colour);
    return std::vector<double>{1.0 * out[0].data[0], 1.0 * out[1].data[0], 1.0 * out[2].data[0]};
  };
  EXPECT_THAT(as(limited_709), testing::Pointwise(testing::DoubleNear(1), {63, 102, 240}));
  EXPECT_THAT(as(full_601), testing::Pointwise(testing::DoubleNear(1), {76, 85, 255}));
  EXPECT_FALSE(needs_recolouring(limited_601, Colour()));
  EXPECT_FALSE(needs_recolouring(limited_601, {.matrix = 5}));
}

}  // namespace
}  // namespace mvd
