#include <gmock/gmock.h>

#include "depth_rig.h"
#include "pixels/depth/speckles.h"
#include "pixels/fusion/weights.h"

namespace mvd::test {
namespace {

using testing::AnyOf;
using testing::Each;
using testing::ElementsAre;

constexpr std::array kLayouts{DepthLayout::kFull, DepthLayout::kRows, DepthLayout::kQuarter};

void use_distances(StreamFormat& format, DepthUnits units, float near, float far) {
  format.camera = {100, 100};
  format.depth.units = units;
  format.depth.z_near_mm = near;
  format.depth.z_far_mm = far;
}

int differing(const Samples& a, const Samples& b, int by = 0) {
  int count = 0;
  for (size_t k = 0; k < a.size(); ++k) count += std::abs(a[k] - b.at(k)) > by ? 1 : 0;
  return count;
}

/// A disc of disparity 24 before a wall of 8.
int disc(int view, int x, int y) { return std::hypot(x + 24 * view - 70, y - 40) < 25 ? 24 : 8; }

TEST(Depth, EveryValueSurvivesLosslessCoding) {
  for (const DepthUnits units :
       {DepthUnits::kDisparity, DepthUnits::kMillimetres, DepthUnits::kMpeg}) {
    for (const DepthSamples samples :
         {DepthSamples::kGray8, DepthSamples::kGray16Little, DepthSamples::kGray16Big}) {
      if (units == DepthUnits::kMillimetres && samples == DepthSamples::kGray8) continue;
      DepthRig rig(2, 256, 256);
      const bool is_mpeg = units == DepthUnits::kMpeg;
      use_distances(rig.format, units, is_mpeg ? 500 : 0, is_mpeg ? 9000 : 0);
      rig.format.depth.samples = samples;
      rig.draw([](int, int x, int y) { return 256 * y + x; });
      const auto geometry = rig.send(DepthLayout::kFull);
      EXPECT_EQ(differing(rig.received(*geometry, 1), rig.values(rig.maps[1])), 0)
          << "units " << static_cast<int>(units) << ", samples " << static_cast<int>(samples);
    }
  }
}

TEST(Depth, ValuesOutOfRangeClamp) {
  for (const double qp : {0, 20, 40}) {
    DepthRig rig(1, 16, 16);
    use_distances(rig.format, DepthUnits::kMillimetres, 500, 4000);
    rig.format.depth.samples = DepthSamples::kGray16Little;
    rig.draw([](int, int x, int) { return std::array{0, 1, 499, 4001, 65534, 65535}[x % 6]; });
    const Samples got = rig.received(*rig.send(DepthLayout::kFull, qp), 0);
    const auto near = [](double value) {
      return testing::AllOf(testing::Ge(value * 0.98), testing::Le(value * 1.02));
    };
    EXPECT_THAT(Samples(got.begin(), got.begin() + 6),
                ElementsAre(0, near(500), near(500), near(4000), near(4000), 0));
  }
}

TEST(Depth, AllUnitsGiveFusionTheSameShift) {
  // At f * b = 10000, 1000 mm are 10 pixels; for mpeg that is a third of the way from 2000 to 500.
  for (const auto& [units, value] : {std::pair{DepthUnits::kDisparity, 10},
                                     {DepthUnits::kMillimetres, 1000},
                                     {DepthUnits::kMpeg, 21845}}) {
    for (const double qp : {0, 20}) {
      DepthRig rig(3, 128, 32);
      use_distances(rig.format, units, 500, 2000);
      rig.format.positions = {0, 1, 3};
      if (units == DepthUnits::kDisparity) rig.range.step = 1;
      rig.format.depth.samples = DepthSamples::kGray16Big;
      rig.draw([value = value](int, int, int) { return value; });
      const auto geometry = rig.send(DepthLayout::kRows, qp);
      const auto& fields = geometry->fields[1];
      EXPECT_NEAR(fields[0].shift_q4.row(3)[16], 160, 1);
      EXPECT_NEAR(fields[1].shift_q4.row(3)[16], -320, 2);
      EXPECT_EQ(fields[1].occluded.row(3)[2], 1);
      EXPECT_EQ(fields[1].occluded.row(3)[16], 0);
    }
  }
}

TEST(Depth, FusionEstimatesWhereAMapIsMissingOrUnknown) {
  DepthRig rig(2, 256, 128);
  rig.shoot(Scene(256, 128, {}));
  const Samples truth = rig.values(rig.maps[0]);
  fill(rig.maps[0].crop(0, 0, 256, 64), 0);
  rig.maps[1].data = nullptr;
  const auto geometry = rig.send(DepthLayout::kRows);
  EXPECT_THAT(rig.received(*geometry, 1), Each(0));
  int right = 0;
  for (int y = 0; y < 16; ++y) {
    for (int x = 0; x < 64; ++x) {
      const int shift = geometry->fields[0][1].shift_q4.row(y)[x];
      right += std::abs(shift + 16 * truth[(4 * y + 2) * 256 + 4 * x + 2]) <= 16 ? 1 : 0;
    }
  }
  EXPECT_GT(right, 16 * 64 * 3 / 4);
}

TEST(Depth, UpsamplingPutsNothingBetweenSurfaces) {
  for (const DepthLayout layout : kLayouts) {
    DepthRig rig(2, 126, 81);
    rig.draw(disc);
    const auto geometry = rig.send(layout);
    for (int view = 0; view < 2; ++view) {
      const Samples got = rig.received(*geometry, view);
      EXPECT_THAT(got, Each(AnyOf(8, 24)));
      EXPECT_LE(differing(got, rig.values(rig.maps[view])),
                layout == DepthLayout::kQuarter ? 90 : 0);
    }
  }
}

TEST(Depth, AWireBetweenKeptRowsComesFromTheNeighbour) {
  DepthRig rig(2, 128, 32);
  rig.draw(
      [](int view, int x, int y) { return y == 11 && std::abs(x + 20 * view - 70) < 30 ? 20 : 5; });
  EXPECT_LE(differing(rig.received(*rig.send(DepthLayout::kRows), 0), rig.values(rig.maps[0])), 2);
}

TEST(Depth, BlurredEdgesAreMadeSharpAgain) {
  DepthRig rig(2, 128, 80);
  rig.format.depth.disparity_scale = 0.125F;
  rig.draw([](int view, int x, int y) { return 8 * disc(view, x, y); });
  const auto blur = [](const Picture& packed) {
    for (int y = 80; y < packed.height(); ++y) {
      uint8_t* row = packed[0].row(y);
      for (int x = 0; x + 1 < packed.width(); ++x) row[x] = (2 * row[x] + row[x + 1] + 1) / 3;
    }
  };
  const auto floating = [&](int noise) {
    return std::ranges::count_if(rig.received(*rig.send(DepthLayout::kFull, 30, noise, blur), 0),
                                 [](int value) { return value > 64 + 3 && value < 192 - 3; });
  };
  EXPECT_GT(floating(0), 90);
  EXPECT_EQ(floating(noise_step(2)), 0);
}

TEST(Depth, NoiseNeitherFillsNorMakesHoles) {
  for (const DepthLayout layout : kLayouts) {
    DepthRig rig(2, 96, 64);
    const auto in_hole = [](int x, int y) {
      return std::abs(x - 40) < 15 && std::abs(y - 30) < 10;
    };
    rig.draw([&](int, int x, int y) { return in_hole(x, y) ? 0 : 1; });
    const auto shake = [](const Picture& packed) {
      Random random(1);
      for (const Bytes& plane : packed.planes) {
        for (int y = 0; y < plane.height; ++y) {
          for (int x = 0; x < plane.width; ++x)
            plane.row(y)[x] = clamp_u8(plane.row(y)[x] + random.integer(-40, 40));
        }
      }
    };
    const Samples got = rig.received(*rig.send(layout, 40, noise_step(20), shake), 1);
    for (int k = 0; k < std::ssize(got); ++k) {
      const bool unknown = got[k] == 0;
      ASSERT_EQ(in_hole(k % 96, k / 96), unknown) << k;
    }
  }
}

TEST(Depth, AnySizeAndAnyViewsRestoreAlikeOnAnyThreads) {
  for (int seed = 1; seed <= 60; ++seed) {
    Random random(seed);
    const int views = random.integer(1, kMaxViews);
    const int width = 2 * random.integer(8, 40);
    DepthRig rig(views, width, random.integer(16, 150));
    DepthFormat& depth = rig.format.depth;
    depth.apart = seed % 2 == 0;
    depth.view_mask = random.integer(1, (1 << views) - 1);
    depth.width = random.integer(2, width);
    depth.height = random.integer(2, rig.format.height);
    rig.draw([&](int, int, int) { return random.integer(0, 12); });
    const DepthLayout layout = kLayouts[seed % 3];
    const auto one = rig.send(layout, 30, seed % 7);
    const auto three = rig.send(layout, 30, seed % 7, {}, 3);
    for (int view = 0; view < views; ++view) {
      if (!depth.has(view)) continue;
      ASSERT_EQ(rig.received(*one, view), rig.received(*three, view)) << seed;
      ASSERT_THAT(rig.received(*one, view), Each(testing::Le(12))) << seed;
    }
  }
}

TEST(Speckles, OnlySmallPatchesGo) {
  // The ones form a U, whose arms meet only in the last row.
  std::array<int16_t, 15> map{1, 9, 1, 5, 5,  //
                              1, 9, 2, 0, 5,  //
                              1, 1, 1, 0, 9};
  SpeckleFilter().remove({map.data(), 5, 5, 3}, 0, 1, 7);
  EXPECT_THAT(map, ElementsAre(1, 0, 1, 0, 0, 1, 0, 2, 0, 0, 1, 1, 1, 0, 0));
}

}  // namespace
}  // namespace mvd::test
