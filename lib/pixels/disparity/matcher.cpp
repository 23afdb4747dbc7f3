#include "pixels/disparity/matcher.h"

#include <cmath>
#include <cstring>

namespace mvd {
namespace {

constexpr int kHighestCost = 30;
// A match outside the picture costs about as much as a fair one inside, so that the paths carry
// the disparity into the strip that only one camera sees.
constexpr int kOutsideCost = 9;
constexpr int kStripRows = 16;

struct Exposure {
  double mean;
  double spread;
};

Exposure exposure_of(ConstBytes plane) {
  int64_t sum = 0;
  int64_t squares = 0;
  int64_t count = 0;
  for (int y = 0; y < plane.height; y += 4) {
    for (int x = 0; x < plane.width; x += 2, ++count) {
      const int64_t value = plane.row(y)[x];
      sum += value;
      squares += value * value;
    }
  }
  const auto n = static_cast<double>(count);
  return {static_cast<double>(sum) / n,
          std::sqrt(static_cast<double>(squares * count - sum * sum)) / n + 1};
}

/// Where the tip of a V through three costs lies, in sixteenths of a level from the middle one.
int tip_q4(int rise_below, int rise_above) {
  // The quotient of such small numbers is exact once truncated, and vectors divide only floats.
  const int most = std::max(rise_below, rise_above);
  const auto steeper = static_cast<float>(most | ((most - 1) >> 8 & 1));  // Never zero.
  return ((rise_below - rise_above) * static_cast<int>(float{8 << 12} / steeper) + 2048) >> 12;
}

/// Gives each run of occluded samples the farther of the disparities at its ends.
void fill_from_background(int16_t* disparity, const uint8_t* occluded, int width) {
  for (int x = 0; x < width; ++x) {
    const void* next = std::memchr(occluded + x, 1, width - x);
    if (next == nullptr) return;
    const int begin = x = static_cast<int>(static_cast<const uint8_t*>(next) - occluded);
    while (x < width && occluded[x] != 0) ++x;
    if (begin == 0 && x == width) return;
    const int16_t before = disparity[begin > 0 ? begin - 1 : x];
    const int16_t after = disparity[x < width ? x : begin - 1];
    std::fill(disparity + begin, disparity + x, std::min(before, after));
  }
}

int16_t median(int16_t a, int16_t b, int16_t c) {
  return std::max(std::min(a, b), std::min(std::max(a, b), c));
}

/// The median of the medians of three columns: close to a 3x3 median, and far cheaper.
void smooth_row(Plane<const int16_t> from, int y, int16_t* to) {
  thread_local PlaneBuffer<int16_t> columns;
  columns.resize(from.width, 1);
  const int16_t* above = from.clamped_row(y - 1);
  const int16_t* here = from.row(y);
  const int16_t* below = from.clamped_row(y + 1);
  int16_t* medians = columns.data;
  for (int x = 0; x < from.width; ++x) medians[x] = median(above[x], here[x], below[x]);
  medians[-1] = medians[0];
  medians[from.width] = medians[from.width - 1];
  for (int x = 0; x < from.width; ++x) to[x] = median(medians[x - 1], medians[x], medians[x + 1]);
}

}  // namespace

uint8_t* Matcher::sums(int direction, int y) {
  return sums_[direction].data() + margin_ + ptrdiff_t{y} * levels_ * round_up(width_, kVectorSpan);
}

void Matcher::describe(ConstBytes left, ConstBytes right, Workers& workers) {
  const std::array planes{left, right};
  const std::array exposures{exposure_of(left), exposure_of(right)};
  const int padded = round_up(width_, kVectorSpan);
  workers.run(2, [&](int side) {
    const double ratio = std::clamp(exposures[0].spread / exposures[side].spread, 0.6, 1.9);
    const int gain = static_cast<int>(std::lround(64 * ratio));
    const int offset = static_cast<int>(std::lround(128 - exposures[side].mean * gain / 128));
    for (ByteBuffer& feature : features_[side]) feature.resize(padded + 2 * margin_, height_);
    for (int y = 0; y < height_; ++y) {
      std::array<uint8_t*, kMatchFeatures> rows{};
      for (int f = 0; f < kMatchFeatures; ++f) rows[f] = features_[side][f].row(y) + margin_;
      kernels<DisparityKernels>().features(planes[side].row(y), planes[side].stride, gain, offset,
                                           rows, width_);
      for (uint8_t* row : rows) {
        std::fill_n(row - margin_, margin_, 0);
        std::fill_n(row + width_, padded - width_ + margin_, 0);
      }
    }
  });
  limits_.resize(padded + 2 * margin_, 3);
  for (int x = 0; x < limits_.width; ++x) {
    const bool inside = x >= margin_ && x < margin_ + width_;
    limits_.row(0)[x] = inside ? kHighestCost : kOutsideCost;
    limits_.row(1)[x] = inside ? 0 : 255;
    limits_.row(2)[x] = 0;
  }
}

// A diagonal path keeps its costs in place: its window slides one column for each row.
void Matcher::sweep(int direction) {
  const int padded = round_up(width_, kVectorSpan);
  auto& paths = paths_[direction];
  for (ByteBuffer& path : paths) {
    path.resize(padded + height_, levels_ + 1);
    fill<uint8_t>(path, 0);
  }
  for (int step = 0; step < height_; ++step) {
    const int y = direction == 0 ? step : height_ - 1 - step;
    MatchRow row{.left = {},
                 .right = {},
                 .cost_cap = limits_.row(0) + margin_ - least_,
                 .paths = {paths[0].data, paths[1].data + step, paths[2].data + height_ - step},
                 .path_stride = paths[0].stride,
                 .sums = sums(direction, y),
                 .sum_stride = padded,
                 .levels = levels_,
                 .width = padded};
    for (int f = 0; f < kMatchFeatures; ++f) {
      row.left[f] = features_[0][f].row(y) + margin_;
      row.right[f] = features_[1][f].row(y) + margin_ - least_;
    }
    kernels<DisparityKernels>().aggregate(row);
  }
}

void Matcher::decide_row(int y) {
  thread_local ByteBuffer lines;
  lines.resize(width_, 6);
  const int width = width_;
  const int least = least_;
  const int padded = round_up(width, kVectorSpan);
  const std::array winners{Winners{lines.row(0), lines.row(1), lines.row(2)},
                           Winners{lines.row(3), lines.row(4), lines.row(5)}};
  const auto pick = kernels<DisparityKernels>().pick;
  pick(sums(0, y), sums(1, y), padded, 0, limits_.row(2), levels_, winners[0], width);
  pick(sums(0, y) + least, sums(1, y) + least, padded, 1, limits_.row(1) + margin_ + least, levels_,
       winners[1], width);
  for (int side = 0; side < 2; ++side) {
    const Winners own = winners[side];
    const uint8_t* other = winners[1 - side].level;
    int16_t* disparity = unfiltered_[side].row(y);
    uint8_t* occluded = matches_[side].occluded.row(y);
    for (int x = 0; x < width; ++x) {
      disparity[x] = static_cast<int16_t>((least + own.level[x]) * 16 +
                                          tip_q4(own.rise_below[x], own.rise_above[x]));
    }
    // With no branch, since noise makes each one a guess.
    const int way = side == 0 ? -1 : 1;
    for (int x = 0; x < width; ++x) {
      const int level = own.level[x];
      const auto there = static_cast<unsigned>(x + way * (least + level));
      const unsigned inside = std::min<unsigned>(there, width - 1);
      occluded[x] = static_cast<int>(inside != there) |
                    static_cast<int>(static_cast<unsigned>(other[inside] - level + 1) > 2);
    }
    fill_from_background(disparity, occluded, width);
  }
}

void Matcher::match(ConstBytes left, ConstBytes right, DisparityRange range, Workers& workers) {
  width_ = left.width;
  height_ = left.height;
  least_ = range.least;
  levels_ = std::clamp(range.most - range.least + 1, 1, kMostLevels);
  margin_ = round_up(std::abs(least_) + levels_, kVectorSpan);
  for (int side = 0; side < 2; ++side) {
    const size_t needed =
        size_t{1} * height_ * levels_ * round_up(width_, kVectorSpan) + size_t{2} * margin_;
    if (sums_[side].size() < needed) sums_[side].resize(needed);
    unfiltered_[side].resize(width_, height_);
    matches_[side].disparity_q4.resize(width_, height_);
    matches_[side].occluded.resize(width_, height_);
  }
  describe(left, right, workers);
  workers.run(2, [this](int direction) { sweep(direction); });
  workers.run_rows(height_, kStripRows, [this](int begin, int end) {
    for (int y = begin; y < end; ++y) decide_row(y);
  });
  workers.run(2, [this](int side) {
    for (int y = 0; y < height_; ++y) {
      smooth_row(unfiltered_[side], y, matches_[side].disparity_q4.row(y));
    }
  });
}

}  // namespace mvd
