// The model's error is taken for a Gaussian process over the choices, of which trials are noisy
// samples. So one small excerpt cannot overrule the model, and several that agree do.
#include "sender/chooser/evidence.h"

#include <Eigen/Dense>
#include <cmath>

namespace mvd {
namespace {

constexpr int kKeptRounds = 4;

// Standard deviations, as shares of the bits. The model may be wrong in how the cost goes with the
// area, with the shape, and with the packing, and in one width or one height.
constexpr double kByArea = 0.1;  // These two are for a factor of e.
constexpr double kByShape = 0.05;
constexpr double kByPacking = 0.06;
constexpr double kBySide = 0.05;
constexpr double kNoise = 0.02;

double covariance(const Choice& a, const Choice& b) {
  const auto area = [](const Choice& each) { return std::log(each.scale.area()); };
  const auto shape = [](const Choice& each) {
    return std::log(1.0 * each.scale.across / each.scale.down);
  };
  const bool both_alternate = a.packing == Packing::kAlternate && b.packing == a.packing;
  return kByArea * kByArea * area(a) * area(b) + kByShape * kByShape * shape(a) * shape(b) +
         (both_alternate ? kByPacking * kByPacking : 0) +
         (a.scale.across == b.scale.across ? kBySide * kBySide : 0) +
         (a.scale.down == b.scale.down ? kBySide * kBySide : 0);
}

}  // namespace

void Evidence::add(int round, const Choice& choice, double excess) {
  std::erase_if(findings_, [&](const Finding& each) { return each.round <= round - kKeptRounds; });
  findings_.push_back({round, choice, excess, 0});
  const auto count = std::ssize(findings_);
  Eigen::MatrixXd table(count, count);
  Eigen::VectorXd seen(count);
  for (int i = 0; i < count; ++i) {
    const Finding& one = findings_[i];
    seen[i] = one.excess;
    for (int j = 0; j < count; ++j) {
      const Finding& other = findings_[j];
      const double shared = covariance(one.choice, other.choice);
      // An excerpt misleads in the same ways and as far, and a round's own level is quite unknown.
      const double of_round = one.round == other.round ? shared + 1 : 0;
      table(i, j) = shared + of_round + (i == j ? kNoise * kNoise : 0);
    }
  }
  const Eigen::VectorXd weights = table.ldlt().solve(seen);
  for (int i = 0; i < count; ++i) findings_[i].weight = weights[i];
}

double Evidence::correction(const Choice& choice) const {
  double sum = 0;
  for (const Finding& each : findings_) sum += each.weight * covariance(choice, each.choice);
  return sum;
}

}  // namespace mvd
