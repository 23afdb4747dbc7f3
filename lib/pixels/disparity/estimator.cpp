// 1. Semi-global matching at 128 columns or fewer, over a quarter of the width each way, finds
//   the range. Patches at full size then vote on a vertical offset, up to 5 rows, in quarter
//   rows.
// 2. Semi-global matching at 400 columns or fewer (by the effort), on gradients and exposure-
//   matched brightness along six paths, gives both views' disparities. Those that disagree are
//   marked as occluded and take the background's value.
// 3. One gradient step on the full-size luma gives each 4x4 cell a shift in sixteenths of a
//   pixel.
//
// Where depth was sent, it takes the place of the first two steps.
#include "pixels/disparity/estimator.h"

#include <cstdlib>
#include <numeric>

#include "image/kernels.h"
#include "pixels/disparity/stretch.h"
#include "pixels/disparity/vertical_offset.h"

namespace mvd {
namespace {

constexpr int kWidestRough = 128;
constexpr int kSamplesPerJob = 1 << 16;

/// How often a picture must be halved to be no wider than `widest`, and no larger than its square.
int level_for(ConstBytes view, int widest) {
  int level = 0;
  while ((view.width >> level) > widest ||
         int64_t{view.width >> level} * (view.height >> level) > int64_t{widest} * widest) {
    ++level;
  }
  return level;
}

/// What the rough matches span, without strays, in pixels of a picture `scale` times as wide.
DisparityRange range_of(const Matches& rough, int reach, int scale) {
  // Neighbours mostly count in one place, so they take turns in four lists, and need not wait.
  std::vector<std::array<int, 4>> parts(2 * reach + 1);
  for (int y = 0; y < rough.occluded.height; ++y) {
    const int16_t* disparity_q4 = rough.disparity_q4.row(y);
    const uint8_t* occluded = rough.occluded.row(y);
    for (int x = 0, width = rough.occluded.width; x < width; ++x)
      parts[reach + std::clamp((disparity_q4[x] + 8) >> 4, -reach, reach)][x & 3] +=
          1 - occluded[x];
  }
  std::vector<int> counts(parts.size());
  std::transform(parts.begin(), parts.end(), counts.begin(),
                 [](const auto& of) { return of[0] + of[1] + of[2] + of[3]; });
  const int total = std::accumulate(counts.begin(), counts.end(), 0);
  if (total == 0) return {-1, 1};
  // Leaves the outermost levels out for as long as they hold less than this together.
  const int strays = total / 400;
  int first = 0;
  int last = 2 * reach;
  for (int seen = counts[first]; seen <= strays; seen += counts[first]) ++first;
  for (int seen = counts[last]; seen <= strays; seen += counts[last]) --last;
  DisparityRange range{(first - reach - 1) * scale, (last - reach + 1) * scale};
  // Of a range that is too long, the end that holds more of the picture stays.
  if (range.most - range.least >= kMostLevels && range.most > -range.least) {
    range.least = range.most - kMostLevels + 1;
  }
  return range;
}

}  // namespace

void DisparityEstimator::build_pyramid(int side, ConstBytes view, int levels, bool brief,
                                       Workers& workers) {
  pyramids_[side].resize(std::max<size_t>(pyramids_[side].size(), levels));
  sizes_[side] = {view};
  for (int level = 0; level < levels; ++level) {
    const ConstBytes from = sizes_[side].back();
    ByteBuffer& to = pyramids_[side][level];
    to.resize(ceil_div(from.width, 2), ceil_div(from.height, 2));
    // Reading a large view takes longer than summing it, and later levels smooth enough.
    const int below = level == 0 && brief ? 0 : 1;
    workers.run_rows(to.height, ceil_div(kSamplesPerJob, to.width), [&](int begin, int end) {
      for (int y = begin; y < end; ++y) {
        if (level == 0) prefetch_row(from.row(2 * y + 2), from.width);
        kernels<ImageKernels>().halve(from.row(2 * y), from.row(2 * y + below), to.row(y),
                                      to.width);
      }
      to.extend(begin, end);
    });
    sizes_[side].push_back(to);
  }
}

void DisparityEstimator::match(ConstBytes left, ConstBytes right, int widest, Workers& workers,
                               bool brief) {
  level_ = level_for(left, widest);
  const int rough_level = std::max(level_, level_for(left, kWidestRough / (brief ? 2 : 1)));
  workers.run(2, [&](int side) {
    build_pyramid(side, side == 0 ? left : right, rough_level, brief, workers);
  });

  const int reach = sizes_[0].back().width / 4 + 2;
  rough_.match(sizes_[0].back(), sizes_[1].back(), {-reach, reach}, workers);
  drop_q2_ = vertical_offset_q2(left, right, rough_.matches(0), rough_level);

  // An offset of a quarter of a matched row or more is taken out before matching.
  const int drop = (drop_q2_ + 2) >> 2;
  if (brief) drop_q2_ = 4 * drop;
  if (drop != 0 && 4 * std::abs(drop) >= (1 << level_)) {
    build_pyramid(1, right.crop(0, drop, right.width, right.height), level_, brief, workers);
  }
  fine_.match(sizes_[0][level_], sizes_[1][level_],
              range_of(rough_.matches(0), reach, 1 << (rough_level - level_)), workers);
}

void DisparityEstimator::fill(int side, Field& field, Workers& workers) const {
  field.drop_q2 = side == 0 ? drop_q2_ : -drop_q2_;
  fill_from_matches(matches(side), level_, side == 0 ? -1 : 1, field, workers);
}

}  // namespace mvd
