#include "scene/scene.h"

#include <gtest/gtest.h>

#include <cmath>

#include "planes.h"

namespace mvd::test {
namespace {

constexpr int kWidth = 240;
constexpr int kHeight = 120;

Samples picture_of(const Scene& scene, const Shot& shot) {
  const PictureBuffer picture(kWidth, kHeight);
  scene.render(shot, picture.picture());
  return samples_of(picture[0], picture[1], picture[2]);
}

TEST(Scene, DependsOnTheSeedAndTheShotAlone) {
  const Scene scene(kWidth, kHeight, {});
  const Samples first = picture_of(scene, {.noise = 2});
  EXPECT_NE(picture_of(scene, {.seconds = 0.1, .noise = 2}), first);
  EXPECT_NE(picture_of(scene, {.noise = 2, .noise_key = 1}), first);
  EXPECT_NE(picture_of(Scene(kWidth, kHeight, {.seed = 2}), {.noise = 2}), first);
  EXPECT_EQ(picture_of(Scene(kWidth, kHeight, {}), {.noise = 2}), first);
}

TEST(Scene, NoiseHasTheStatedStrength) {
  const Scene scene(kWidth, kHeight, {});
  const Samples clean = picture_of(scene, {});
  const Samples noisy = picture_of(scene, {.noise = 5});
  double squares = 0;
  for (int k = 0; k < kWidth * kHeight; ++k) squares += std::pow(noisy[k] - clean[k], 2);
  EXPECT_NEAR(std::sqrt(squares / (kWidth * kHeight)), 5, 0.2);
}

TEST(Scene, DisparityLeadsFromTheLeftViewToTheRight) {
  const Scene scene(kWidth, kHeight, {.disparity_offset = -5});
  const Samples left = picture_of(scene, {.seconds = 1});
  const Samples right = picture_of(scene, {.seconds = 1, .position = 1});
  const PlaneBuffer<float> disparity(kWidth, kHeight);
  scene.render_disparity({.seconds = 1}, disparity);
  const auto mismatch = [&](float bias) {
    float sum = 0;
    for (int y = 0; y < kHeight; ++y) {
      for (int x = 20; x < kWidth - 20; ++x) {
        const float there = x - disparity.row(y)[x] + bias;
        const int* pair = &right[y * kWidth + static_cast<int>(there)];
        const float value = pair[0] + (pair[1] - pair[0]) * (there - std::floor(there));
        sum += std::min(std::abs(value - left[y * kWidth + x]), 8.0F);  // Occlusions count little.
      }
    }
    return sum;
  };
  EXPECT_LT(mismatch(0), mismatch(0.15F));
  EXPECT_LT(mismatch(0), mismatch(-0.15F));
}

TEST(Scene, WritesOnlyItsPictureAtAnySize) {
  for (const int size : {16, 17, 18, 19, 65}) {
    const PictureBuffer picture(size, size + 1);
    Scene(size, size + 1, {}).render({.position = 7, .drop = -9}, picture.picture());
    for (int p = 0; p < kPlanes; ++p) {
      const Samples all = samples_of(with_margin(picture[p], kBorder));
      EXPECT_EQ(std::count_if(all.begin(), all.end(), [](int value) { return value != 0; }),
                picture[p].width * picture[p].height);
    }
  }
}

}  // namespace
}  // namespace mvd::test
