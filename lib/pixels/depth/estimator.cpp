#include "pixels/depth/estimator.h"

#include <limits>

#include "image/kernels.h"
#include "pixels/depth/background.h"
#include "pixels/depth/kernels.h"
#include "pixels/depth/stretch.h"
#include "pixels/depth/units.h"

namespace mvd {
namespace {

constexpr int16_t kHole = std::numeric_limits<int16_t>::min();
constexpr int kUsualMatchWidth = 800;
constexpr int kLeastMatchWidth = 64;
constexpr int kCellLevel = 2;
static_assert(kCell == 1 << kCellLevel);
constexpr int kSpeckleStepQ4 = 14;
constexpr int kSpecklesPerPicture = 2400;  // A patch is a speckle below this part of the picture.

}  // namespace

void DepthEstimator::Side::load(const ConstPicture& view) {
  if (levels.size() < 2) levels.resize(2);
  for (int p = 0; p < kPlanes; ++p) {
    ByteBuffer& plane = levels[p == 0 ? 0 : 1][p];
    plane.resize(plane_size(view.width(), p), plane_size(view.height(), p));
    // Beside a view of odd width, the last chroma column may belong to the next view.
    for (int y = 0; y < plane.height; ++y) {
      plane.row(y)[plane.width - 1] = view[p].row(y)[view[p].width - 1];
    }
    copy(view[p], plane.crop(0, 0, std::min(plane.width, view[p].width), plane.height));
    plane.extend();
  }
}

void DepthEstimator::Side::build_levels(int first, int last) {
  const auto& kernel = kernels<ImageKernels>();
  if (std::ssize(levels) <= last) levels.resize(last + 1);
  for (int level = 1; level <= last; ++level) {
    for (int p = 0; p < (level == 1 ? 1 : kPlanes); ++p) {
      const ByteBuffer& from = levels[level - 1][p];
      ByteBuffer& to = levels[level][p];
      to.resize(ceil_div(from.width, 2), ceil_div(from.height, 2));
      for (int y = 0; y < to.height; ++y) {
        kernel.halve(from.row(2 * y), from.row(2 * y + 1), to.row(y), to.width);
      }
      to.extend();
    }
  }
  for (int p = 1; p < kPlanes && first == 0; ++p) {
    const ByteBuffer& from = levels[1][p];
    ByteBuffer& to = levels[0][p];
    to.resize(levels[0][0].width, levels[0][0].height);
    for (int y = 0; y < to.height; ++y) {
      kernel.interleave(from.row(y / 2), from.row(y / 2), to.row(y), from.width);
    }
    to.extend();
  }
}

void DepthEstimator::Side::filter(int level, int step) {
  const auto& colour = levels[level];
  map.extend();
  spare.resize(map.width, map.height);
  for (int y = 0; y < map.height; ++y) {
    kernels<DepthKernels>().guided_median(
        map.row(y), map.stride,
        {{colour[0].row(y), colour[1].row(y), colour[2].row(y)}, colour[0].stride}, step,
        spare.row(y), map.width);
  }
  std::swap(map, spare);
}

template <class T>
void DepthEstimator::Side::take(Plane<T> found, ConstBytes occluded, int scale) {
  const int width = found.width;
  const auto most = static_cast<T>(kMostDisparityQ4 / std::abs(scale));
  map.resize(width, found.height);
  for (int y = 0; y < map.height; ++y) {
    const T* from = found.row(y);
    const uint8_t* hidden = occluded.row(y);
    int16_t* to = map.row(y);
    for (int x = 0; x < width; ++x) {
      const auto disparity = static_cast<int16_t>(std::clamp<T>(from[x], -most, most) * scale);
      to[x] = hidden[x] != 0 ? kHole : disparity;
    }
  }
}

void DepthEstimator::Side::finish(int matched_level) {
  // Colour can place an edge at twice the size that was matched.
  const int level = std::max(matched_level - 1, 0);
  build_levels(level, matched_level);
  const int width = map.width;
  speckles.remove(map, kHole, kSpeckleStepQ4 << matched_level,
                  width * map.height / kSpecklesPerPicture);
  for (int y = 0; y < map.height; ++y) {
    if (fill_from_background(map.row(y), width, kHole)) continue;
    for (int x = 0; x < width; ++x) map.row(y)[x] = y == 0 ? 0 : map.row(y - 1)[x];
  }
  for (const int step : {8, 4, 2, 1}) filter(matched_level, step);
  if (level == matched_level) return;
  spare.resize(levels[level][0].width, levels[level][0].height);
  for (int y = 0; y < spare.height; ++y)
    stretch_row(map.row(y / 2), width, spare.row(y), 2 * width);
  std::swap(map, spare);
  filter(level, 2);
}

void DepthEstimator::estimate(const Geometry& geometry, const ConstPicture& views, int left,
                              int match_width, Workers& workers) {
  const StreamFormat& format = geometry.format;
  workers.run(
      2, [&](int side) { sides_[side].load(side_by_side_part(views, left + side, format.views)); });
  if (match_width == kAutoMatchWidth && geometry.has_fields &&
      format.width > 2 * kUsualMatchWidth) {
    drop_q2_ = geometry.fields[left][1].drop_q2;
    workers.run(2, [&](int side) {
      const Field& field = geometry.fields[left + side][1 - side];
      sides_[side].take(field.shift_q4, field.occluded, 2 * side - 1);
      sides_[side].finish(kCellLevel);
    });
    return;
  }
  matcher_.match(
      sides_[0].levels[0][0], sides_[1].levels[0][0],
      match_width == kAutoMatchWidth ? kUsualMatchWidth : std::max(match_width, kLeastMatchWidth),
      workers, is_large(format.width, format.height));
  drop_q2_ = matcher_.drop_q2();
  workers.run(2, [&](int side) {
    const Matches& matches = matcher_.matches(side);
    sides_[side].take(matches.disparity_q4, matches.occluded, 1 << matcher_.level());
    sides_[side].finish(matcher_.level());
  });
}

void DepthEstimator::read_row(int side, int y, int width, int height, int16_t* to) const {
  const PlaneBuffer<int16_t>& map = sides_[side].map;
  stretch_row(map.row(nearest(y, height, map.height)), map.width, to, width);
}

}  // namespace mvd
