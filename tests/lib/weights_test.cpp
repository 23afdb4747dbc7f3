// Where weights come from: the solver, and weight sets.
#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>

#include "image/error.h"
#include "pixels/fitting/solver.h"
#include "pixels/fusion/weight_set.h"
#include "scene/random.h"

namespace mvd::test {
namespace {

using Values = std::vector<int16_t>;

/// Samples whose wanted correction is `truth` applied to what `draw` gives.
template <class Draw>
Statistics sums_for(const Values& truth, const Draw& draw) {
  Statistics statistics({{static_cast<int>(truth.size()), 1.0 / 64}});
  Accumulator accumulator(statistics);
  for (int sample = 0; sample < 5000; ++sample) {
    std::vector<int> features(truth.size());
    int wanted = 32;
    for (size_t k = 0; k < truth.size(); ++k) {
      features[k] = draw(sample);
      wanted += truth[k] * features[k];
    }
    statistics.plain_error += (wanted >> 6) * (wanted >> 6);
    accumulator.add(0, wanted >> 6, [&](int k) { return features[k]; });
  }
  accumulator.finish();
  return statistics;
}

Values solved(const Statistics& statistics, double error_per_bit, Values start) {
  solve_group(statistics.groups[0], error_per_bit, start);
  return start;
}

TEST(Solver, FindsTheWeightsThatMadeTheSamples) {
  Random random(1);
  const Values truth{40, -17, 0, 1, 90};
  const Statistics sums = sums_for(truth, [&](int) { return random.integer(-40, 40); });
  EXPECT_EQ(solved(sums, 0, {5, 5, 5, 5, 5}), truth);
  EXPECT_LT(sums.error(truth), sums.plain_error / 1000);
  const Values thrifty = solved(sums, 1000, Values(5));
  EXPECT_EQ(thrifty[3], 0);
  EXPECT_NEAR(thrifty[0], 40, 2);
  EXPECT_EQ(solved(sums, 1e9, Values(5)), Values(5));
}

TEST(Solver, AFlatClassKeepsItsWeights) {
  EXPECT_EQ(solved(sums_for({1, 2}, [](int) { return 0; }), 0, {7, -3}), (Values{7, -3}));
}

TEST(Solver, EqualFeaturesShareTheirWeight) {
  const Statistics sums = sums_for({20, 20, 24}, [](int sample) { return sample % 41 - 20; });
  const Values found = solved(sums, 0, Values(3));
  EXPECT_EQ(found[0] + found[1] + found[2], 64);
}

TEST(Solver, WeightsFitAByte) {
  Random random(1);
  const Statistics sums = sums_for({400, -400}, [&](int) { return random.integer(-15, 15); });
  EXPECT_EQ(solved(sums, 0, Values(2)), (Values{127, -127}));
}

TEST(WeightSet, HowAFileWasSavedDoesNotMatter) {
  const WeightSet plain("rows.luma 1 -2 3\nfull.luma 4\n");
  const auto table = plain.table(ViewKind::kRows, "luma", 3);
  EXPECT_EQ(Values(table.begin(), table.end()), (Values{1, -2, 3}));
  const std::string windows = "# mine\r\nFULL.luma\t4\r\nrows.luma\r\n1 -2 3";
  std::string wide = "\xFF\xFE";
  for (const char c : windows) wide += {c, '\0'};
  EXPECT_EQ(WeightSet("\xEF\xBB\xBF" + windows).checksum(), plain.checksum());
  EXPECT_EQ(WeightSet(wide).checksum(), plain.checksum());
  EXPECT_NE(WeightSet("rows.luma 1 -2 4 full.luma 4").checksum(), plain.checksum());
}

TEST(WeightSet, BadContentIsRefused) {
  for (const char* content : {"1 2", "a 1.5", "a 40000", "a 1 a 2", "a 1,2"}) {
    EXPECT_THROW(WeightSet{content}, InvalidInput) << content;
  }
  EXPECT_THROW(WeightSet("rows.luma 1").table(ViewKind::kRows, "luma", 2), InvalidInput);
  EXPECT_THROW(WeightSet("").table(ViewKind::kRows, "luma", 0), InvalidInput);
}

TEST(WeightSet, ASetIsFoundByNameAndMustBeTheSenders) {
  std::string folder = testing::TempDir() + "mvd-XXXXXX";
  ASSERT_NE(mkdtemp(folder.data()), nullptr);
  std::ofstream(folder + "/own.weights") << "rows.luma 1 2";
  setenv("MVD_WEIGHTS_PATH", ("/nonexistent:" + folder).c_str(), 1);
  Weights weights;
  weights.set = "own";
  weights.set_check = WeightSet("rows.luma 1 2").checksum();
  EXPECT_EQ(WeightSet::find(weights)->table(ViewKind::kRows, "luma", 2)[1], 2);
  ++weights.set_check;
  EXPECT_THROW(WeightSet::find(weights), Unsupported);
  EXPECT_THROW(WeightSet::find("absent"), Unsupported);
  EXPECT_THROW(WeightSet::find("../own"), InvalidInput);
  unsetenv("MVD_WEIGHTS_PATH");
  std::filesystem::remove_all(folder);
}

}  // namespace
}  // namespace mvd::test
