#include <gtest/gtest.h>

#include "image/error.h"
#include "pixels/sampling/tiling.h"
#include "planes.h"
#include "scene/scene.h"
#include "sender/fitter.h"

namespace mvd::test {
namespace {

struct Restored {
  double error = 0;     ///< Summed squares, over all planes.
  double foreseen = 0;  ///< The same, as the sender's sums give it.
  Weights weights;
  Samples luma;
};

/// One instant of the test scene through a lossless link, decimated as in the paper.
Restored restore(int views, int width, int height, bool blocks, bool compensation, int threads) {
  StreamFormat format;
  format.views = views;
  format.width = width;
  format.height = height;
  format.layout = Layout::kMixed;
  Workers workers(threads);
  const Scene scene(width, height, {});
  const PictureBuffer whole(views * width, height);
  std::vector<ConstPicture> parts;
  for (int view = 0; view < views; ++view) {
    const Picture part = side_by_side_part(whole.picture(), view, views);
    scene.render({.position = static_cast<double>(view)}, part);
    parts.push_back(part);
  }
  const Arrangement arrangement = arrange(format);
  const PictureBuffer packed(arrangement.width, arrangement.height);
  pack_views(parts, arrangement, 0, {packed.picture()}, workers);
  const std::vector<ConstPicture> decoded{packed.picture()};
  Originals originals;
  originals.take(parts, decoded, arrangement, 0, 0);

  Restored result;
  result.weights.method = Method::kWfip;
  result.weights.choices.resize(blocks ? 1 : 0);
  const Recipe probe(format, Weights{Method::kWfip, 0, {}, 0, {}, {}});
  const auto instant = Warper().prepare(format, decoded, probe.fusion->preparation(), 0, workers);
  const Statistics sums =
      Fit::create(*probe.fusion)->measure(*instant, originals, workers, result.weights.choices);
  result.weights.deltas =
      compensation ? Fit::create(*probe.fusion)->solve(sums, 0) : probe.fusion->base();
  result.foreseen = sums.error(result.weights.deltas);

  const PictureBuffer out(views * width, height);
  Recipe(format, result.weights).fusion->fuse(*instant, out.picture(), workers);
  const Samples found = samples_of(out[0], out[1], out[2]);
  const Samples wanted = samples_of(whole[0], whole[1], whole[2]);
  for (size_t k = 0; k < found.size(); ++k) {
    result.error += (found[k] - wanted[k]) * (found[k] - wanted[k]);
  }
  result.luma = samples_of(out[0]);
  return result;
}

TEST(Wfip, ChoosingByBlockAndCompensatingEachLowerTheError) {
  const Restored weighed = restore(2, 320, 240, false, false, 1);
  const Restored chosen = restore(2, 320, 240, true, false, 1);
  const Restored compensated = restore(2, 320, 240, true, true, 1);
  EXPECT_TRUE(weighed.weights.choices.empty());
  const auto& choices = chosen.weights.choices;
  ASSERT_EQ(choices.size(), 20 * 15);
  EXPECT_GT(std::count(choices.begin(), choices.end(), true), 150);
  EXPECT_GT(std::count(choices.begin(), choices.end(), false), 0);
  EXPECT_LT(chosen.error, weighed.error);
  EXPECT_LT(compensated.error, chosen.error);
  EXPECT_EQ(chosen.error, chosen.foreseen);
  EXPECT_NEAR(compensated.error / compensated.foreseen, 1, 0.02);
}

TEST(Wfip, AnyNumberOfViewsAndThreadsGivesWhatTheSenderForesaw) {
  for (int views = 1; views <= 5; ++views) {
    const Restored one = restore(views, 34, 67, true, false, 1);
    EXPECT_EQ(one.error, one.foreseen) << views;
    EXPECT_EQ(one.luma, restore(views, 34, 67, true, false, 3).luma) << views;
  }
}

TEST(Wfip, ChoicesMustCoverTheViews) {
  StreamFormat format;
  format.width = format.height = 32;
  format.layout = Layout::kMixed;
  Weights weights;
  weights.method = Method::kWfip;
  weights.choices.resize(3);
  EXPECT_THROW(Fusion::create(format, weights), InvalidInput);
}

}  // namespace
}  // namespace mvd::test
