// The estimator and the refiner together, against the rendered scene's exact disparity.
#include <gtest/gtest.h>

#include <cmath>

#include "image/error.h"
#include "pixels/disparity/estimator.h"
#include "pixels/sampling/format.h"
#include "pixels/warp/warp.h"
#include "planes.h"
#include "scene/scene.h"

namespace mvd::test {
namespace {

constexpr int kWidestMatched = 512;

struct Rig {
  int width = 640;
  int height = 360;
  double disparity_offset = 0;
  double drop = 0;
  double gain = 1;
};

struct Accuracy {
  double median_error = 0;       ///< In pixels, over the cells that both views show.
  double within_a_pixel = 0;     ///< The share of those cells.
  double wrongly_marked = 0;     ///< The share of them that is marked occluded.
  double occlusions_marked = 0;  ///< The share of the wholly hidden cells that is.
};

class StereoPair {
 public:
  explicit StereoPair(const Rig& rig) {
    const Scene scene(rig.width, rig.height, {.disparity_offset = rig.disparity_offset});
    const std::array shots{Shot{.seconds = 1, .noise = 1},
                           Shot{1, 1, rig.drop, rig.gain, /*noise=*/1, /*noise_key=*/1}};
    for (int side = 0; side < 2; ++side) {
      views_[side].resize(rig.width, rig.height);
      truth_[side].resize(rig.width, rig.height);
      scene.render(shots[side], views_[side].picture());
      scene.render_disparity(shots[side], truth_[side]);
      views_[side][0].extend();
    }
    drop_ = static_cast<int>(std::lround(rig.drop));
  }

  Field estimate(int side, int threads = 1) const {
    DisparityEstimator fresh;
    return estimate(side, threads, fresh);
  }

  Field estimate(int side, int threads, DisparityEstimator& estimator) const {
    Workers workers(threads);
    estimator.match(views_[0][0], views_[1][0], kWidestMatched, workers,
                    is_large(views_[0][0].width, views_[0][0].height));
    Field field;
    field.resize_for(truth_[0].width, truth_[0].height);
    estimator.fill(side, field, workers);
    FieldRefiner().refine(views_[side][0], views_[1 - side][0], TileGrades(), field, workers);
    return field;
  }

  Accuracy judge(int side, const Field& field) const {
    std::vector<double> errors;
    double hidden = 0;
    Accuracy result;
    for (int y = 0; y < truth_[side].height / kCell; ++y) {
      for (int x = 0; x < truth_[side].width / kCell; ++x) {
        int shown = 0;
        double shift = 0;
        for (int k = 0; k < kCell * kCell; ++k) {
          shown += both_show(side, x * kCell + k % kCell, y * kCell + k / kCell) ? 1 : 0;
          shift += true_shift(side, x * kCell + k % kCell, y * kCell + k / kCell) / (kCell * kCell);
        }
        if (shown == 0) {
          ++hidden;
          result.occlusions_marked += field.occluded.row(y)[x];
        } else if (shown == kCell * kCell) {
          errors.push_back(std::abs(field.shift_q4.row(y)[x] / 16.0 - shift));
          result.within_a_pixel += errors.back() <= 1 ? 1 : 0;
          result.wrongly_marked += field.occluded.row(y)[x];
        }
      }
    }
    std::sort(errors.begin(), errors.end());
    result.median_error = errors.at(errors.size() / 2);
    result.within_a_pixel /= errors.size();
    result.wrongly_marked /= errors.size();
    result.occlusions_marked /= hidden;
    return result;
  }

 private:
  double true_shift(int side, int x, int y) const {
    return truth_[side].clamped(x, y) * (side == 0 ? -1 : 1);
  }
  bool both_show(int side, int x, int y) const {
    const int there = static_cast<int>(std::lround(x + true_shift(side, x, y)));
    const double back = true_shift(1 - side, there, y + (side == 0 ? drop_ : -drop_));
    return there >= 0 && there < truth_[0].width && std::abs(true_shift(side, x, y) + back) < 1;
  }

  std::array<PictureBuffer, 2> views_;
  std::array<PlaneBuffer<float>, 2> truth_;
  int drop_;
};

void expect_accurate(const Rig& rig) {
  const StereoPair pair(rig);
  for (int side = 0; side < 2; ++side) {
    SCOPED_TRACE(text(rig.width, "x", rig.height, ", offset ", rig.disparity_offset, ", drop ",
                      rig.drop, ", gain ", rig.gain, ", side ", side));
    const Field field = pair.estimate(side);
    const Accuracy found = pair.judge(side, field);
    // The misses lie beside edges and in flat areas, where nothing tells disparities apart.
    EXPECT_LT(found.median_error, 0.22);
    EXPECT_GT(found.within_a_pixel, 0.8);
    EXPECT_LT(found.wrongly_marked, 0.08);
    EXPECT_GT(found.occlusions_marked, 0.55);
    EXPECT_NEAR(field.drop_q2 / 4.0, side == 0 ? rig.drop : -rig.drop, 0.26);
  }
}

TEST(Disparity, IsSubPixelWithOcclusionsMarked) {
  expect_accurate({});
  expect_accurate({.width = 321, .height = 243});
  expect_accurate({.width = 1280, .height = 720});
}

TEST(Disparity, FindsNegativeValues) {
  expect_accurate({.disparity_offset = -25});
  expect_accurate({.disparity_offset = -168});  // The wall is at minus a quarter of the width.
}

TEST(Disparity, ReachesAQuarterOfTheWidth) {
  expect_accurate({.disparity_offset = 115.5});  // That of the nearest object.
}

TEST(Disparity, ToleratesUnequalExposure) {
  for (const double gain : {0.7, 1.3}) expect_accurate({.gain = gain});
}

TEST(Disparity, ToleratesAVerticalOffset) {
  for (const double drop : {-4.0, -1.5, 0.5, 2.0, 4.0}) expect_accurate({.drop = drop});
  expect_accurate({.width = 320, .height = 240, .drop = 4});
}

TEST(Disparity, DependsNeitherOnThreadsNorOnEarlierPictures) {
  DisparityEstimator used;
  for (const Rig& rig :
       {Rig{.drop = 3}, Rig{333, 201, -20}, Rig{16, 16}, Rig{17, 90}, Rig{700, 17}}) {
    const StereoPair pair(rig);
    const Field expected = pair.estimate(1);
    const Field found = pair.estimate(1, 3, used);
    EXPECT_EQ(samples_of(found.shift_q4, found.occluded),
              samples_of(expected.shift_q4, expected.occluded))
        << rig.width << "x" << rig.height;
    EXPECT_EQ(found.drop_q2, expected.drop_q2);
  }
}

}  // namespace
}  // namespace mvd::test
