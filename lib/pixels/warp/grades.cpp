// It trades a little quality for speed, and `effort=auto` takes it for views that are coded at
// more than 1.5 megapixels. Both ends grade its tiles of 120x32 by their activity: squared
// differences of `I`, two columns and four rows apart, on every fourth row. Chroma follows its
// luma's grade.
//
// - The flattest, up to half of them, while they hold at most 1/16 of the activity: None, and no
//   gradient step for disparity
// - The busiest third: The network for `learned`, else as the rest
// - The rest: Eight taps of the `wiener` filter, with classes from fewer samples
//
// Matching reads every other row. Its first step uses 64 columns or fewer and whole rows, and two
// rows of cells share the gradient step. `paper` and `wfip` use that disparity, but fuse every
// tile.
#include "pixels/warp/grades.h"

#include <numeric>

#include "image/kernels.h"
#include "pixels/disparity/field.h"

namespace mvd {
namespace {

constexpr int kRowStep = 4;
/// The tiles that are left alone hold at most one part in this many of a view's activity.
constexpr int kIdleShare = 16;

std::vector<int64_t> activity_of(ConstBytes luma, int columns, Workers& workers) {
  const auto squared_error = kernels<ImageKernels>().squared_error;
  std::vector<int64_t> sums(size_t{1} * columns * ceil_div(luma.height, TileGrades::kTileHeight));
  workers.run_rows(luma.height, 4 * TileGrades::kTileHeight, [&](int begin, int end) {
    for (int y = begin; y < end; y += kRowStep) {
      for (int column = 0; column < columns; ++column) {
        const int x = column * TileGrades::kTileWidth;
        // A little more than a tile makes whole vectors.
        const int width = std::min(128, luma.width - x);
        const uint8_t* at = luma.row(y) + x;
        sums[y / TileGrades::kTileHeight * columns + column] +=
            squared_error(at, at + 2, width) +
            squared_error(at, at + kRowStep * luma.stride, width);
      }
    }
  });
  return sums;
}

}  // namespace

void TileGrades::rank(ConstBytes luma, bool brief, Workers& workers) {
  tiles_.clear();
  if (!brief) return;
  columns_ = ceil_div(luma.width, kTileWidth);
  const std::vector<int64_t> activity = activity_of(luma, columns_, workers);
  const size_t count = activity.size();
  std::vector<int> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return activity[a] < activity[b]; });

  tiles_.assign(count, Grade::kFilter);
  int64_t spare = std::accumulate(activity.begin(), activity.end(), int64_t{0}) / kIdleShare;
  for (size_t k = 0; k < count / 2; ++k) {
    spare -= activity[order[k]];
    if (spare < 0) break;
    tiles_[order[k]] = Grade::kNone;
  }
  for (size_t k = count - count / 3; k < count; ++k) tiles_[order[k]] = Grade::kNetwork;
}

void TileGrades::for_each_area(int plane, const Area& whole, Grade most,
                               const std::function<void(const Area&, Grade)>& visit) const {
  if (tiles_.empty()) {
    visit(whole, most);
    return;
  }
  const int width = plane_size(kTileWidth, plane);
  const int height = plane_size(kTileHeight, plane);
  for (int row = whole.top / height; row * height < whole.bottom; ++row) {
    const auto grade_at = [&](int x) { return std::min(tiles_[row * columns_ + x / width], most); };
    Area area{0, 0, std::max(row * height, whole.top), std::min((row + 1) * height, whole.bottom)};
    for (; area.left < whole.right; area.left = area.right) {
      const Grade grade = grade_at(area.left);
      while (area.right < whole.right && grade_at(area.right) == grade) {
        area.right = std::min(area.right + width, whole.right);
      }
      visit(area, grade);
    }
  }
}

}  // namespace mvd
