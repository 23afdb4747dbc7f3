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

/// The median of the medians of three columns: close to a 3x3 median, and far cheaper.
void smooth_row(Plane<const int16_t> from, int y, int16_t* to) {
  thread_local PlaneBuffer<int16_t> columns;
  columns.resize(from.width, 1);
  const auto median = kernels<DisparityKernels>().median;
  int16_t* medians = columns.data;
  median({from.clamped_row(y - 1), from.row(y), from.clamped_row(y + 1)}, medians, from.width);
  repeat_ends(medians, from.width, 1);
  median({medians - 1, medians, medians + 1}, to, from.width);
}

}  // namespace

uint8_t* Matcher::sums(int direction, int y) {
  return sums_[direction] + margin_ + ptrdiff_t{y} * levels_ * round_up(width_, kVectorSpan);
}

void Matcher::describe(ConstBytes left, ConstBytes right, Workers& workers) {
  const std::array planes{left, right};
  const std::array exposures{exposure_of(left), exposure_of(right)};
  const int padded = round_up(width_, kVectorSpan);
  for (auto& side : features_) {
    for (ByteBuffer& feature : side) feature.resize(padded + 2 * margin_, height_);
  }
  workers.run_strips(
      2, [this](int) { return height_; }, workers.tall_strips(height_, kStripRows),
      [&](int side, int begin, int end) {
        const double ratio = std::clamp(exposures[0].spread / exposures[side].spread, 0.6, 1.9);
        const int gain = static_cast<int>(std::lround(64 * ratio));
        const int offset = static_cast<int>(std::lround(128 - exposures[side].mean * gain / 128));
        for (int y = begin; y < end; ++y) {
          std::array<uint8_t*, kMatchFeatures> rows{};
          for (int f = 0; f < kMatchFeatures; ++f) rows[f] = features_[side][f].row(y) + margin_;
          kernels<DisparityKernels>().features(planes[side].row(y), planes[side].stride, gain,
                                               offset, rows, width_);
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
  lines.resize(round_up(width_, kVectorSpan) + 2 * margin_, 6);
  const auto line = [this](int k) { return lines.row(k) + margin_; };
  const int width = width_;
  const int least = least_;
  const int padded = round_up(width, kVectorSpan);
  const std::array winners{Winners{line(0), line(1), line(2)}, Winners{line(3), line(4), line(5)}};
  const auto& kernel = kernels<DisparityKernels>();
  const auto pick = kernel.pick;
  pick(sums(0, y), sums(1, y), padded, 0, limits_.row(2), levels_, winners[0], width);
  pick(sums(0, y) + least, sums(1, y) + least, padded, 1, limits_.row(1) + margin_ + least, levels_,
       winners[1], width);
  for (int side = 0; side < 2; ++side) {
    int16_t* disparity = unfiltered_[side].row(y);
    uint8_t* occluded = matches_[side].occluded.row(y);
    kernel.interpolate(winners[side], least, disparity, width);
    const int way = side == 0 ? -1 : 1;
    kernel.cross_check({winners[side].level, winners[1 - side].level + way * least,
                        limits_.row(1) + margin_ + way * least, way, levels_},
                       occluded, width);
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
    sums_[side] = static_cast<uint8_t*>(room_for_sums_[side].reserve(needed));
    unfiltered_[side].resize(width_, height_);
    matches_[side].disparity_q4.resize(width_, height_);
    matches_[side].occluded.resize(width_, height_);
  }
  describe(left, right, workers);
  // Each path leads through the whole plane, so only the two directions are independent.
  workers.run(2, [this](int direction) { sweep(direction); });
  workers.run_rows(height_, kStripRows, [this](int begin, int end) {
    for (int y = begin; y < end; ++y) decide_row(y);
  });
  workers.run_strips(
      2, [this](int) { return height_; }, workers.tall_strips(height_, kStripRows),
      [this](int side, int begin, int end) {
        for (int y = begin; y < end; ++y) {
          smooth_row(unfiltered_[side], y, matches_[side].disparity_q4.row(y));
        }
      });
}

}  // namespace mvd
