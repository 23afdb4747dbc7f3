#include "pixels/depth/cleaner.h"

#include "pixels/depth/kernels.h"

namespace mvd {
namespace {

constexpr int kSafeVotes = 18;
constexpr int kSide = 2 * kCleaningReach + 1;

/// The samples around one at an edge. Each votes for the surface that it lies on.
class Ballot {
 public:
  Ballot(const uint16_t* centre, ptrdiff_t stride) {
    for (int row = 0; row < kSide; ++row) {
      std::copy_n(centre + (row - kCleaningReach) * stride - kCleaningReach, kSide,
                  &codes_[row * kSide]);
    }
  }

  int votes_for(int code, int tolerance) const {
    uint16_t votes = 0;
    const Band band(code, tolerance);
    for (const uint16_t other : codes_) votes += band.holds(other) ? 1 : 0;
    return votes;
  }
  /// The mean of the samples near `code`, which is one of them.
  int mean_near(int code, int tolerance) const {
    int sum = 0;
    const Band band(code, tolerance);
    for (const uint16_t other : codes_) sum += band.holds(other) ? other : 0;
    return sum / votes_for(code, tolerance);
  }
  /// The farthest known sample, and the nearest.
  std::pair<int, int> range() const {
    uint16_t below_least = 65535;
    uint16_t most = 0;
    for (const uint16_t code : codes_) {
      below_least = std::min<uint16_t>(below_least, code - 1);
      most = std::max(most, code);
    }
    return {below_least + 1, most};
  }
  /// Of the 3x3 samples in the middle, the one whose surface the centre should join.
  int winner(int least, int most, int tolerance) const {
    const int centre = code(0, 0);
    const int span = most - least;
    int best = centre;
    int best_score = 0;
    for (int k = 0; k < 9; ++k) {
      const int candidate = code(k % 3 - 1, k / 3 - 1);
      if (candidate == 0) continue;
      // Coding seldom moves a sample across half of the edge, so its own value counts most.
      const int moved = 64 * std::abs(candidate - centre) / span;
      // Along a straight edge, the blurred samples would vote for each other.
      const bool is_between = std::min(candidate - least, most - candidate) > span / 6;
      const int score =
          (is_between ? 2048 : 4096) * votes_for(candidate, tolerance) / (128 + moved * moved / 4);
      if (score > best_score) {
        best_score = score;
        best = candidate;
      }
    }
    return best;
  }
  int code(int dx, int dy) const {
    return codes_[(dy + kCleaningReach) * kSide + dx + kCleaningReach];
  }

 private:
  /// The known codes around one.
  struct Band {
    Band(int code, int tolerance)
        : least(std::max(code - tolerance, 1)), size(std::min(code + tolerance, 65535) - least) {}
    bool holds(uint16_t code) const { return static_cast<uint16_t>(code - least) <= size; }
    uint16_t least;
    uint16_t size;
  };

  std::array<uint16_t, 32> codes_{};  // Filled up to whole vectors with unknowns.
};

/// True on a steep but even slope, such as a floor seen from low down.
bool is_slope(const Ballot& ballot, int tolerance) {
  const int centre = ballot.code(0, 0);
  for (const auto& [dx, dy] : {std::pair{1, 0}, {0, 1}}) {
    const int rise = ballot.code(2 * dx, 2 * dy) - ballot.code(-2 * dx, -2 * dy);
    for (const int k : {-2, -1, 1, 2}) {
      if (std::abs(4 * (ballot.code(k * dx, k * dy) - centre) - k * rise) > 2 * tolerance)
        return false;
    }
  }
  return true;
}

}  // namespace

void clean_depth(ConstCodes kept, const Tolerances& tolerances, Codes to) {
  thread_local ByteBuffer doubt;
  doubt.resize(kept.width, 1);
  for (int y = 0; y < kept.height; ++y) {
    const uint16_t* row = kept.row(y);
    kernels<DepthKernels>().smooth(row, kept.stride, tolerances.noise, tolerances.edge,
                                   tolerances.floating, to.row(y), doubt.data, kept.width);
    if (tolerances.floating != 0) {
      kernels<DepthKernels>().sharpen(row, kept.stride, tolerances.noise / 2, doubt.data, to.row(y),
                                      kept.width);
      continue;
    }
    for_each_doubt(doubt.data, kept.width, [&](int x) {
      const Ballot ballot(row + x, kept.stride);
      const auto [least, most] = ballot.range();
      const int span = most - least;
      const int tolerance = std::max(tolerances.noise, span / 12);
      if (ballot.votes_for(row[x], tolerance) >= kSafeVotes || is_slope(ballot, tolerances.noise))
        return;
      to.row(y)[x] = ballot.mean_near(ballot.winner(least, most, tolerance), tolerance);
    });
  }
}

}  // namespace mvd
