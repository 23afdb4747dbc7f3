#include "sender/rate/qp_offsets.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace mvd {
namespace {

/// Under this novelty, a scene begins to be still.
constexpr double kStillNovelty = 0.09;

// These are in steps of QP, for each halving of the novelty.
constexpr double kKeySteps = 1.15;
constexpr double kStillKeySteps = 2.2;
constexpr double kLateSteps = 1.5;
constexpr std::array<double, kCycle> kCycleSteps{-1.2, 0.8, 0.4, 0.8};
/// The halvings below and above which the cycle gets no flatter and no deeper.
constexpr double kFlatCycle = 0.5;
constexpr double kDeepestCycle = 4.25;

/// For each doubling of the views that show the first one's samples.
constexpr double kViewSteps = 2.2;
constexpr double kMostViewSteps = 5;
/// From this many views on, a keyframe's later views get at most the first of these, and it is
/// finer by the second for each halving of its bits. A pair gains nothing by either.
constexpr int kRowOfViews = 3;
constexpr double kMostKeyViewSteps = 2;
constexpr double kSharingSteps = 3;

double stillness(double novelty) { return std::max(std::log2(kStillNovelty / novelty), 0.0); }

}  // namespace

double key_offset(double novelty) {
  return kKeySteps * std::log2(novelty) - kStillKeySteps * stillness(novelty);
}

int cycle_offset(double novelty, int64_t since_key) {
  const double depth = std::clamp(-std::log2(novelty), kFlatCycle, kDeepestCycle) - kFlatCycle;
  return static_cast<int>(std::lround(depth * kCycleSteps[since_key % kCycle]));
}

double late_offset(double novelty, int64_t heirs) {
  constexpr double kLeastShare = 0.15;
  const double inherited = 1 - std::pow(1 - novelty, static_cast<double>(heirs));
  return -kLateSteps * std::clamp(stillness(novelty), kLeastShare, 1.0) * std::log2(inherited);
}

double view_novelty(int pictures, double first_bits, double all_bits) {
  if (pictures == 1) return kUsualViewNovelty;
  return std::min((all_bits - first_bits) / (pictures - 1) / first_bits, 1.0);
}

double sharing_offset(int pictures, double view_novelty) {
  if (pictures < kRowOfViews) return 0;
  return -kSharingSteps * std::log2(pictures / (1 + (pictures - 1) * view_novelty));
}

int later_offset(int pictures, double view_novelty, bool keyframe) {
  const double steps = kViewSteps * std::log2(1 + (pictures - 1) * (1 - view_novelty));
  const double most = keyframe && pictures >= kRowOfViews ? kMostKeyViewSteps : kMostViewSteps;
  return static_cast<int>(std::lround(std::min(steps, most)));
}

}  // namespace mvd
