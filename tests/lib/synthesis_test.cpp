#include <gmock/gmock.h>

#include "depth_rig.h"
#include "image/error.h"
#include "pixels/synthesis/synthesizer.h"

namespace mvd::test {
namespace {

constexpr int kWidth = 320;
constexpr int kHeight = 200;

PictureBuffer render(const Geometry& geometry, const ConstPicture& views,
                     const std::vector<double>& positions, int threads = 1,
                     int match_width = kAutoMatchWidth) {
  PictureBuffer out(geometry.format.width * static_cast<int>(positions.size()), views.height());
  Workers workers(threads);
  Synthesizer().render(geometry, views, positions, match_width, out.picture(), workers);
  return out;
}

Samples all_of(const ConstPicture& picture) {
  return samples_of(picture[0], picture[1], picture[2]);
}

double psnr_at(DepthRig& rig, const Scene& scene, double position,
               int match_width = kAutoMatchWidth) {
  const PictureBuffer truth(rig.format.width, rig.format.height);
  scene.render({.position = position}, truth.picture());
  const Samples wanted = all_of(truth.picture());
  const Samples got = all_of(
      render(*rig.send(DepthLayout::kFull), rig.texture.picture(), {position}, 1, match_width)
          .picture());
  double error = 0;
  for (size_t k = 0; k < got.size(); ++k) error += std::pow(got[k] - wanted[k], 2);
  return 10 * std::log10(255.0 * 255 * static_cast<double>(got.size()) / error);
}

TEST(Synthesis, MatchesACameraAtThatPlace) {
  const Scene scene(kWidth, kHeight, {});
  DepthRig rig(3, kWidth, kHeight);
  rig.format.positions = {0, 1, 2.5};
  rig.format.depth.disparity_scale = 0.125F;
  rig.shoot(scene);
  for (const double position : {0.25, 0.5, 1.9})
    EXPECT_GT(psnr_at(rig, scene, position), 38) << position;
  for (const double position : {-0.3, 2.8})
    EXPECT_GT(psnr_at(rig, scene, position), 29) << position;
  for (const int mask : {0, 1, 2}) {
    rig.format.depth.view_mask = mask;
    EXPECT_GT(psnr_at(rig, scene, 0.5), 35) << mask;
    EXPECT_GT(psnr_at(rig, scene, 0.5, kWidth / 2), 32) << mask;
  }
}

TEST(Synthesis, TakesSmallerMapsAndNegativeDisparity) {
  const Scene scene(kWidth, kHeight, {});
  DepthRig rig(2, kWidth, kHeight);
  rig.format.depth = {
      .view_mask = 3, .width = kWidth / 2, .height = kHeight / 2, .disparity_scale = 0.125F};
  rig.shoot(scene);
  EXPECT_GT(psnr_at(rig, scene, 0.5), 35);
  const Scene converged(kWidth, kHeight, {.disparity_offset = -14});
  rig.shoot(converged);
  rig.format.depth = {};
  EXPECT_GT(psnr_at(rig, converged, 0.5), 35);
}

TEST(Synthesis, WideViewsTakeFusionsFields) {
  constexpr int kWide = 1664;
  const Scene scene(kWide, 400, {});
  DepthRig rig(2, kWide, 400);
  rig.shoot(scene);
  rig.format.depth = {};
  EXPECT_GT(psnr_at(rig, scene, 0.5), 33);
}

TEST(Synthesis, ACamerasOwnPlaceGivesItsView) {
  DepthRig rig(3, kWidth, kHeight);
  rig.shoot(Scene(kWidth, kHeight, {}));
  const PictureBuffer out = render(*rig.send(DepthLayout::kRows), rig.texture.picture(), {0, 1, 2});
  EXPECT_EQ(all_of(out.picture()), all_of(rig.texture.picture()));
}

TEST(Synthesis, NearCoversFarAndHolesTakeTheBackground) {
  DepthRig rig(1, 128, 16);
  rig.draw([](int, int x, int) { return x >= 50 && x < 70 ? 20 : 4; });
  fill(rig.view(0)[0], 50);
  fill(rig.view(0)[0].crop(50, 0, 20, 16), 200);
  const auto geometry = rig.send(DepthLayout::kFull);
  for (const int direction : {-1, 1}) {
    const PictureBuffer out = render(*geometry, rig.texture.picture(), {0.5 * direction});
    for (int x = 0; x < 128; ++x) {
      const int from_middle = std::abs(2 * (x + 10 * direction) - 119) / 2;
      if (from_middle == 9 || from_middle == 10) continue;
      ASSERT_EQ(out[0].row(8)[x], from_middle < 10 ? 200 : 50) << x << " towards " << direction;
    }
  }
}

TEST(Synthesis, OneViewNeedsDepth) {
  DepthRig rig(1, 64, 16);
  rig.format.depth = {};
  EXPECT_THROW(render(*rig.send(DepthLayout::kFull), rig.texture.picture(), {0.5}), InvalidInput);
}

TEST(Synthesis, AnySizeRendersAlikeOnAnyThreads) {
  for (int seed = 1; seed <= 30; ++seed) {
    Random random(seed);
    const int views = random.integer(2, 4);
    const int width = random.integer(16, 200);
    DepthRig rig(views, width, random.integer(16, 150));
    rig.shoot(Scene(width, rig.format.height, {}));
    rig.draw([&](int, int, int) { return seed % 2 * random.integer(0, 255); });
    rig.format.depth.view_mask = random.integer(0, (1 << views) - 1);
    const auto geometry = rig.send(DepthLayout::kFull);
    const std::vector<double> positions{-50, 0.3, 1, 1.7, 50};
    ASSERT_EQ(all_of(render(*geometry, rig.texture.picture(), positions, 1, 64).picture()),
              all_of(render(*geometry, rig.texture.picture(), positions, 3, 64).picture()))
        << seed;
  }
}

}  // namespace
}  // namespace mvd::test
