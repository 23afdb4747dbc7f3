// The sums from which the error of any weights follows, without touching a pixel again.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "pixels/fusion/fusion.h"

namespace mvd {

struct GroupSums {
  GroupShape shape;
  /// Row-major, `taps + 1` square, lower triangle: feature by feature, and in the last row, the
  /// wanted correction by feature.
  std::vector<double> products;

  double product(int row, int column) const {
    return row >= column ? products[row * (shape.taps + 1) + column] : product(column, row);
  }
  /// How much `weights` change the squared error; negative is better.
  double change(std::span<const int16_t> weights) const;
};

struct Statistics {
  Statistics() = default;
  explicit Statistics(const std::vector<GroupShape>& shapes);

  /// Scales these sums by `keep`, and adds others of the same shapes.
  void add(const Statistics& other, double keep = 1);
  /// The squared error that `weights`, group after group, would leave.
  double error(std::span<const int16_t> weights) const;

  std::vector<GroupSums> groups;
  double samples = 0;
  double plain_error = 0;  ///< Of interpolation alone.
  double base_offset = 0;  ///< What a method adds to that with all its weights at zero.
};

/// Sorts samples into their groups, and sums each group's in batches, on the vector path.
class Accumulator {
 public:
  explicit Accumulator(Statistics& into);

  /// `feature(k)` gives tap k. Features are within ±255, and `wanted` within ±4000.
  template <class Feature>
  void add(int group, int wanted, const Feature& feature) {
    Batch& batch = batches_[group];
    const int taps = batch.taps;
    int16_t* to = batch.columns + batch.count;
    for (int k = 0; k < taps; ++k) to[k * kBatch] = static_cast<int16_t>(feature(k));
    to[taps * kBatch] = static_cast<int16_t>(wanted);
    if (++batch.count == kBatch) flush(group);
  }
  /// Sums what is still waiting.
  void finish();

  static constexpr int kBatch = 128;

 private:
  struct Batch {
    int16_t* columns;
    int taps;
    int count;
  };
  void flush(int group);

  Statistics& into_;
  std::vector<int16_t> storage_;
  std::vector<Batch> batches_;
};

}  // namespace mvd
