#include "sender/polish_fitter.h"

namespace mvd {
namespace {

constexpr double kHistoryKept = 0.8;
/// The share of all error that the polish of a plane must remove.
constexpr std::array<double, kPlanes> kTolls{0.008, 0.003, 0.003};

}  // namespace

PolishFitter::Found PolishFitter::fit(const PolishStatistics& now, int noise,
                                      const PlanePolishes& held, double share_per_bit) {
  double error = 1;
  for (int plane = 0; plane < kPlanes; ++plane) {
    if (noise == noise_) {
      history_[plane].add(now[plane], kHistoryKept);
    } else {
      history_[plane] = now[plane];
    }
    error += history_[plane].plain_error;
  }
  noise_ = noise;
  Found found{};
  for (int plane = 0; plane < kPlanes; ++plane) {
    const auto cost_of = [&](const PolishWeights& weights) {
      return polished_error(history_[plane], weights) / error +
             (weights == PolishWeights() ? 0 : kTolls[plane]);
    };
    const PolishWeights solved = solve_polish(history_[plane], share_per_bit * error);
    if (cost_of(solved) < cost_of({})) found.weights[plane] = solved;
    found.gain += cost_of(held[plane]) - cost_of(found.weights[plane]);
  }
  return found;
}

}  // namespace mvd
