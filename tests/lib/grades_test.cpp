#include "pixels/warp/grades.h"

#include <gtest/gtest.h>

#include <utility>

#include "pixels/sampling/format.h"
#include "planes.h"

namespace mvd::test {
namespace {

/// Noise whose size is `reach(x)`.
template <class Reach>
TileGrades grades_of(int width, int height, const Reach& reach) {
  Random random(3);
  const ByteBuffer luma(width, height);
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) luma.row(y)[x] = 128 + random.integer(-reach(x), reach(x));
  }
  luma.extend();
  TileGrades grades;
  Workers workers;
  grades.rank(luma, is_large(luma.width, luma.height), workers);
  return grades;
}

/// The samples of `area` of a plane, by grade. Expects each to be visited once.
std::array<int, 3> counts(const TileGrades& grades, int plane, const Area& area,
                          Grade most = Grade::kNetwork) {
  std::vector<int> reached(area.bottom);
  std::array<int, 3> sums{};
  grades.for_each_area(plane, area, most, [&](const Area& part, Grade grade) {
    for (int y = part.top; y < part.bottom; ++y) {
      EXPECT_EQ(std::exchange(reached.at(y), part.right), part.left);
      sums[static_cast<int>(grade)] += part.width();
    }
  });
  for (int y = 0; y < area.bottom; ++y) EXPECT_EQ(reached[y], y < area.top ? 0 : area.right);
  return sums;
}

TEST(TileGrades, ASmallViewHasTheHighestGradeEverywhere) {
  const TileGrades grades = grades_of(1280, 720, [](int x) { return x / 20; });
  EXPECT_EQ(counts(grades, 0, {0, 1280, 0, 720}), (std::array{0, 0, 1280 * 720}));
  EXPECT_EQ(counts(grades, 0, {0, 1280, 0, 720}, Grade::kFilter), (std::array{0, 1280 * 720, 0}));
}

TEST(TileGrades, FollowTheDetail) {
  const TileGrades grades =
      grades_of(2160, 960, [](int x) { return x < 1080 ? 1 : (x < 1440 ? 30 : 90); });
  EXPECT_EQ(counts(grades, 0, {0, 1080, 0, 960}), (std::array{1080 * 960, 0, 0}));
  EXPECT_EQ(counts(grades, 0, {0, 1440, 0, 960}), (std::array{1080 * 960, 360 * 960, 0}));
  EXPECT_EQ(counts(grades, 0, {0, 2160, 0, 960}), (std::array{1080 * 960, 360 * 960, 720 * 960}));
  EXPECT_EQ(counts(grades, 1, {0, 1080, 0, 480}, Grade::kFilter),
            (std::array{540 * 480, 540 * 480, 0}));
}

TEST(TileGrades, EvenTextureIsFusedNearlyEverywhere) {
  const TileGrades grades = grades_of(2160, 960, [](int) { return 30; });
  const auto sums = counts(grades, 0, {0, 2160, 0, 960});
  EXPECT_LT(sums[0], 2160 * 960 / 14);
  EXPECT_EQ(sums[2], 2160 * 960 / 3);
}

TEST(TileGrades, AreasCoverAnyRowsOfAnyPlaneOnce) {
  Random random(5);
  for (int round = 0; round < 8; ++round) {
    const int width = random.integer(1600, 1800);
    const int height = random.integer(940, 1000);
    const TileGrades grades = grades_of(width, height, [](int x) { return x / 100 * 37 % 60; });
    for (int plane = 0; plane < 2; ++plane) {
      const Area area{0, plane_size(width, plane), random.integer(0, 400),
                      plane_size(height, plane) - round % 2 * random.integer(0, 40)};
      const auto sums = counts(grades, plane, area);
      EXPECT_EQ(sums[0] + sums[1] + sums[2], area.width() * (area.bottom - area.top));
    }
  }
}

}  // namespace
}  // namespace mvd::test
