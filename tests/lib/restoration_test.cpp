// Whole restorations, from integer pictures, so that their bytes are the same on every machine.
#include <gtest/gtest.h>

#include "image/checksum.h"
#include "pixels/fitting/fit.h"
#include "pixels/fusion/recipe.h"
#include "pixels/sampling/tiling.h"
#include "planes.h"
#include "receiver/warper.h"

namespace mvd::test {
namespace {

constexpr int kViews = 3;

/// Overlapping discs, which each view shows six samples farther left, with noise for a codec.
struct Link {
  explicit Link(Layout layout, int width = 150, int height = 70)
      : whole(width + 6 * kViews, height) {
    format.views = kViews;
    format.width = width;
    format.height = height;
    format.layout = layout;
    Random random(7);
    for (int plane = 0; plane < kPlanes; ++plane) {
      for (int disc = 0; disc < 150; ++disc) paint_disc(whole[plane], disc == 0, random);
    }
    for (int view = 0; view < kViews; ++view) {
      views.push_back(whole.picture().crop(6 * view, 0, width, height));
    }
    const Arrangement arrangement = arrange(format);
    packed.resize(arrangement.width, arrangement.height);
    pack_views(views, arrangement, 0.75, {packed.picture()}, workers);
    originals.take(views, {packed.picture()}, arrangement, 0, 0);
    for (const Bytes& plane : packed.picture().planes) {
      for (int y = 0; y < plane.height; ++y) {
        for (int x = 0; x < plane.width; ++x) {
          plane.row(y)[x] = clamp_u8(plane.row(y)[x] + random.integer(-5, 5));
        }
      }
    }
  }

  static void paint_disc(Bytes plane, bool background, Random& random) {
    const int centre_x = random.integer(0, plane.width);
    const int centre_y = random.integer(0, plane.height);
    const int radius = background ? 4000 : random.integer(2, 14);
    const int level = random.integer(80, 170);
    for (int y = std::max(centre_y - radius, 0); y < std::min(centre_y + radius, plane.height);
         ++y) {
      for (int x = 0; x < plane.width; ++x) {
        const int square = (x - centre_x) * (x - centre_x) + (y - centre_y) * (y - centre_y);
        if (square < radius * radius) plane.row(y)[x] = level;
      }
    }
  }

  std::shared_ptr<Instant> prepare(Preparation preparation = Preparation{
                                       .matches = true, .guided_planes = kPlanes}) {
    return warper.prepare(format, {packed.picture()}, preparation, kNoise, workers);
  }

  std::vector<uint8_t> restore(const Weights& weights, int threads = 1) {
    Workers some(threads);
    const PictureBuffer out(kViews * format.width, format.height);
    const auto fusion = Fusion::create(format, weights);
    fusion->fuse(*prepare(fusion->preparation()), out.picture(), some);
    std::vector<uint8_t> bytes;
    for (int view = 0; view < kViews; ++view) {
      const Picture part = side_by_side_part(out.picture(), view, kViews);
      for (const int value : samples_of(part[0], part[1], part[2])) bytes.push_back(value);
    }
    return bytes;
  }

  double error(const Weights& weights) {
    const std::vector<uint8_t> got = restore(weights);
    double sum = 0;
    size_t k = 0;
    for (const ConstPicture& view : views) {
      for (const int value : samples_of(view[0], view[1], view[2])) {
        sum += (value - got[k]) * (value - got[k]);
        ++k;
      }
    }
    return sum;
  }

  static constexpr int kNoise = 15;
  StreamFormat format;
  PictureBuffer whole;
  std::vector<ConstPicture> views;
  PictureBuffer packed;
  Originals originals;
  Workers workers{1};
  Warper warper;
};

Weights built_in(Method method) {
  Weights weights = plain_weights(Link::kNoise);
  weights.method = method;
  return weights;
}

class Restoration : public testing::TestWithParam<Layout> {};

void expect_the_error_that_the_sender_expects(Link& link, Method method) {
  Weights weights = built_in(method);
  const auto fusion = Fusion::create(link.format, weights);
  std::vector<bool> choices;
  const Statistics sums =
      Fit::create(*fusion)->measure(*link.prepare(), link.originals, link.workers, choices);
  const std::vector<int16_t> values = Fit::create(*fusion)->solve(sums, 0);
  for (size_t k = 0; k < values.size(); ++k) {
    weights.deltas.push_back(static_cast<int16_t>(values[k] - fusion->base()[k]));
  }
  EXPECT_EQ(sums.plain_error, link.error(built_in(Method::kLanczos)));
  // Rounding to whole codes adds a twelfth to each sample's squared error.
  EXPECT_NEAR(link.error(weights), sums.error(values) + sums.samples / 12, 0.01 * sums.plain_error);
  EXPECT_LT(sums.error(values), 0.8 * sums.plain_error) << name(method);
}

TEST_P(Restoration, FittedWeightsGiveTheErrorThatTheSenderExpects) {
  Link link(GetParam());
  expect_the_error_that_the_sender_expects(link, Method::kWiener);
  expect_the_error_that_the_sender_expects(link, Method::kLearned);
}

TEST(LargeViews, AreFittedForTheFiltersThatTheyGet) {
  Link link(Layout::kRows, 1602, 938);
  ASSERT_TRUE(is_large(link.format.width, link.format.height));
  expect_the_error_that_the_sender_expects(link, Method::kWiener);
  expect_the_error_that_the_sender_expects(link, Method::kLearned);
}

TEST(LargeViews, GiveTheReleasedBytesWhateverTheThreadsAndTheInstantBefore) {
  Link link(Layout::kQuarter, 1603, 939);
  const PictureBuffer other(link.packed[0].width, link.packed[0].height);
  Random random(2);
  copy(random_plane(random, other[0].width, other[0].height), other[0]);
  for (const auto& [method, expected] :
       {std::pair{Method::kWiener, 62573}, {Method::kLearned, 42795}}) {
    EXPECT_EQ(crc16(link.restore(built_in(method))), expected);
    link.warper.prepare(link.format, {other.picture()},
                        Preparation{.matches = true, .guided_planes = kPlanes}, Link::kNoise,
                        link.workers);
    EXPECT_EQ(crc16(link.restore(built_in(method), 3)), expected);
  }
}

TEST_P(Restoration, BuiltInWeightsBeatInterpolation) {
  Link link(GetParam());
  const double plain = link.error(built_in(Method::kLanczos));
  EXPECT_LT(link.error(built_in(Method::kWiener)), plain);
  EXPECT_LT(link.error(built_in(Method::kLearned)), plain);
}

TEST_P(Restoration, LumaOnlyIsTheSameAsChromaWeightsOfZero) {
  Link link(GetParam());
  for (const Method method : {Method::kWiener, Method::kLearned}) {
    Weights skipped = built_in(method);
    Weights zeroed = skipped;
    skipped.luma_only = true;
    const auto fusion = Fusion::create(link.format, zeroed);
    zeroed.deltas.resize(fusion->base().size());
    for (size_t k = 0; k < fusion->chroma_weights(); ++k) zeroed.deltas[k] -= fusion->base()[k];
    EXPECT_TRUE(link.restore(skipped) == link.restore(zeroed)) << name(method);
    EXPECT_FALSE(link.restore(skipped) == link.restore(built_in(method))) << name(method);
  }
}

TEST_P(Restoration, GivesTheReleasedBytesOnEveryMachineAndThreadCount) {
  // By layout: wiener, then learned.
  constexpr std::array<std::array<int, 2>, 6> kChecksums{{{40946, 33978},
                                                          {49830, 36600},
                                                          {28532, 48834},
                                                          {47135, 55078},
                                                          {10764, 21456},
                                                          {11569, 5979}}};
  Link link(GetParam());
  const auto& expected = kChecksums[static_cast<int>(GetParam())];
  for (const int threads : {1, 3}) {
    EXPECT_EQ(crc16(link.restore(built_in(Method::kWiener), threads)), expected[0]);
    EXPECT_EQ(crc16(link.restore(built_in(Method::kLearned), threads)), expected[1]);
  }
}

INSTANTIATE_TEST_SUITE_P(Layouts, Restoration,
                         testing::Values(Layout::kFull, Layout::kRows, Layout::kColumns,
                                         Layout::kChessboard, Layout::kQuarter, Layout::kMixed),
                         [](const auto& each) { return name(each.param); });

}  // namespace
}  // namespace mvd::test
