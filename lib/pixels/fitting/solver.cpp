#include "pixels/fitting/solver.h"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <cmath>

namespace mvd {
namespace {

/// About what a delta that is not zero takes in the stream, with the run of zeros before it.
double bits_of(double delta) { return 5 + 2 * std::log2(std::max(1.0, std::abs(delta))); }

}  // namespace

// Fixes one delta at a time, and lets the free ones make up for it: first those that do not pay for
// their bits, at zero; then the others, at the nearest whole number.
void solve_group(const GroupSums& sums, double error_per_bit, std::span<int16_t> weights,
                 double most) {
  const int taps = sums.shape.taps;
  const double unit = sums.shape.unit;
  Eigen::MatrixXd normal(taps, taps);
  Eigen::VectorXd wanted(taps);
  for (int i = 0; i < taps; ++i) {
    wanted[i] = sums.product(taps, i) * unit;
    for (int j = 0; j < taps; ++j) {
      normal(i, j) = sums.product(i, j) * unit * unit;
      wanted[i] -= normal(i, j) * weights[j];
    }
  }
  // The ridge keeps a flat or empty class finite and near the values that it came in with.
  normal.diagonal().array() += 0.02 * error_per_bit + 1e-7 * normal.trace() + 1e-3;
  Eigen::MatrixXd inverse = normal.llt().solve(Eigen::MatrixXd::Identity(taps, taps));
  Eigen::VectorXd deltas = inverse * wanted;

  std::vector<int16_t> fitted(weights.begin(), weights.end());
  std::vector<bool> fixed(taps);
  double bits = 0;
  for (int round = 0; round < taps; ++round) {
    int weakest = -1;
    double least_profit = 0;
    for (int k = 0; k < taps; ++k) {
      if (fixed[k]) continue;
      const double profit =
          deltas[k] * deltas[k] / inverse(k, k) - error_per_bit * bits_of(deltas[k]);
      if (weakest < 0 || profit < least_profit) {
        weakest = k;
        least_profit = profit;
      }
    }
    const double value = least_profit > 0 ? std::round(weights[weakest] + deltas[weakest])
                                          : static_cast<double>(weights[weakest]);
    fitted[weakest] = static_cast<int16_t>(std::clamp(value, -most, most));
    fixed[weakest] = true;
    const int delta = fitted[weakest] - weights[weakest];
    if (delta != 0) bits += bits_of(delta);
    const Eigen::VectorXd column = inverse.col(weakest);
    deltas += column * ((delta - deltas[weakest]) / column[weakest]);
    inverse.noalias() -= column * (column.transpose() / column[weakest]);
  }
  if (sums.change(fitted) + error_per_bit * bits < sums.change(weights)) {
    std::copy(fitted.begin(), fitted.end(), weights.begin());
  }
}

}  // namespace mvd
