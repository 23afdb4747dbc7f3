#include "pixels/sampling/scaler.h"

#include <gtest/gtest.h>

#include <cmath>

#include "kernel_check.h"
#include "pixels/sampling/kernels.h"
#include "planes.h"

namespace mvd::test {
namespace {

/// Its weights sum to 128, and their magnitudes to less than 256.
GroupFilter random_filter(Random& random) {
  GroupFilter filter{.from_step = random.integer(2, 16),
                     .to_step = random.integer(4, 8),
                     .taps = 2 * random.integer(1, kMostScalerTaps / 2)};
  for (int result = 0; result < GroupFilter::kResults; ++result) {
    filter.first[result] = random.integer(0, 14);
    auto& weights = filter.weights[result];
    weights[random.integer(0, filter.taps - 1)] = 128;
    for (int k = 0; k < 6; ++k) {
      const int moved = random.integer(0, 10);
      int16_t& from = weights[random.integer(0, filter.taps - 1)];
      from = static_cast<int16_t>(from - moved);
      int16_t& to = weights[random.integer(0, filter.taps - 1)];
      to = static_cast<int16_t>(to + moved);
    }
  }
  filter.finish();
  return filter;
}

TEST(ScalerKernels, Across) {
  expect_same_as_plain<ScalerKernels>(
      150, [](const ScalerKernels& kernel, Random& random, int width) {
        const GroupFilter filter = random_filter(random);
        const ByteBuffer from = random_plane(random, 4 * width + kVectorSpan, 1);
        const PlaneBuffer<int16_t> to(width, 1);
        kernel.across(from.data, filter, to.data, width);
        return samples_of(to);
      });
}

TEST(ScalerKernels, Down) {
  expect_same_as_plain<ScalerKernels>(
      150, [](const ScalerKernels& kernel, Random& random, int width) {
        const GroupFilter filter = random_filter(random);
        const auto from = random_plane<int16_t>(random, width, filter.taps, -25000, 25000);
        std::vector<const int16_t*> rows(filter.taps);
        for (int k = 0; k < filter.taps; ++k) rows[k] = from.row(k);
        const ByteBuffer to = random_plane(random, width, 2);
        kernel.down(rows.data(), filter.weights[0].data(), filter.taps, to.data,
                    random.chance(0.5F) ? to.row(1) : nullptr, width);
        return samples_of(with_margin(to, 2));
      });
}

PolishWeights random_polish(Random& random) {
  const int most = random.chance(0.5F) ? kMostPolishWeight : 8;
  PolishWeights weights{};
  for (int16_t& weight : weights) weight = static_cast<int16_t>(random.integer(-most, most));
  return weights;
}

TEST(ScalerKernels, Polish) {
  expect_same_as_plain<ScalerKernels>(150, [](const ScalerKernels& kernel, Random& random,
                                              int width) {
    const Polish polish(random_polish(random), random.integer(0, 1), random.integer(0, 600));
    const ByteBuffer from = random_plane(random, width, 6);
    from.extend();
    const ByteBuffer to = random_plane(random, width, 1);
    kernel.polish(
        {from.row(0), {from.row(1), from.row(2)}, {from.row(3), from.row(4)}, from.row(5), width},
        polish, to.data);
    return samples_of(with_margin(to, 2));
  });
}

TEST(Scaler, ThePolishIsTheSameInEveryStripAndRepeatsTheEdges) {
  Workers workers(2);
  Random random(1);
  constexpr int kWidth = 70;
  constexpr int kHeight = 300;
  const PictureBuffer from(kWidth, kHeight);
  const PictureBuffer to(kWidth, kHeight);
  std::array<Polish, kPlanes> polish;
  for (int p = 0; p < kPlanes; ++p) {
    copy(random_plane(random, from[p].width, from[p].height), from[p]);
    from[p].extend();
    polish[p] = {random_polish(random), p, 100};
  }
  scale_up(std::array<ConstPicture, 1>{from.picture()}, {}, std::array{to.picture()}, workers,
           polish);
  const std::vector<uint8_t> halves(kWidth, 128);
  for (int p = 0; p < kPlanes; ++p) {
    const ByteBuffer& own = from[p];
    const ByteBuffer wanted(own.width, own.height);
    const auto [near, far] = polish[p].distances;
    for (int y = 0; y < own.height; ++y) {
      plain_kernels<ScalerKernels>().polish({own.row(y),
                                             {own.row(y - near), own.row(y - far)},
                                             {own.row(y + near), own.row(y + far)},
                                             halves.data(),
                                             own.width},
                                            polish[p], wanted.row(y));
    }
    EXPECT_EQ(samples_of(to[p]), samples_of(wanted));
  }
}

TEST(Scaler, ASmoothPictureComesBackInItsPlaceAtEveryScale) {
  Workers workers(1);
  StreamFormat format;
  format.width = 203;
  format.height = 141;
  const PictureBuffer whole(format.width, format.height);
  for (const Bytes& plane : whole.picture().planes) {
    for (int k = 0; k < plane.width * plane.height; ++k) {
      const int x = k % plane.width;
      const int y = k / plane.width;
      plane.row(y)[x] =
          static_cast<uint8_t>(std::lround(128 + 60 * std::sin(x / 7.0) + 60 * std::sin(y / 8.0)));
    }
  }
  for (int across = Scale::kLeast; across <= Scale::kWhole; ++across) {
    for (int down = Scale::kLeast; down <= Scale::kWhole; ++down) {
      format.scale = {across, down};
      const PictureBuffer small(fused_format(format).width, fused_format(format).height);
      const PictureBuffer back(format.width, format.height);
      scale_down(std::array<ConstPicture, 1>{whole.picture()}, format.scale,
                 std::array{small.picture()}, workers);
      scale_up(std::array<ConstPicture, 1>{small.picture()}, format.scale,
               std::array{back.picture()}, workers);
      for (int p = 0; p < kPlanes; ++p) {
        const Samples wanted = samples_of(whole[p]);
        const Samples found = samples_of(back[p]);
        double error = 0;
        for (size_t k = 0; k < wanted.size(); ++k) error += std::abs(wanted[k] - found[k]);
        // A quarter of a sample out of place would make it 1.6.
        EXPECT_LT(error / static_cast<double>(wanted.size()), 1) << across << " by " << down;
      }
    }
  }
}

}  // namespace
}  // namespace mvd::test
