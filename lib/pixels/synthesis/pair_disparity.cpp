#include "pixels/synthesis/pair_disparity.h"

#include "pixels/depth/background.h"
#include "pixels/depth/fields.h"
#include "pixels/depth/stretch.h"
#include "pixels/synthesis/kernels.h"

namespace mvd {
namespace {

/// In a map that knows less than this, the holes are too large to take from their background.
constexpr double kEnoughKnown = 0.85;

/// Row `y` of a view's disparity from its map, with kNothing where that is unknown. Returns whether
/// all is known.
bool read_sent_row(ConstCodes map, const StreamFormat& format, const DepthScale& scale,
                   float distance, int y, int16_t* to) {
  thread_local PlaneBuffer<int16_t> line;
  line.resize(map.width, 1);
  const int width = map.width;
  const int map_y = nearest(y, format.height, map.height);
  const uint16_t* codes = map.row(map_y);
  int16_t* disparity = width == format.width ? to : line.data;
  scale.to_disparity_q4(codes, distance, disparity, width);
  prefetch_row(map.clamped_row(map_y + 1), width);
  const bool has_holes = scale.has_unknown() && has_hole(codes, width);
  if (has_holes) {
    for (int x = 0; x < width; ++x) disparity[x] = codes[x] == 0 ? kNothing : disparity[x];
  }
  if (width != format.width) stretch_row(disparity, width, to, format.width);
  return !has_holes;
}

}  // namespace

int pair_for(const StreamFormat& format, double position) {
  int left = 0;
  while (left + 2 < format.views && position >= format.positions[left + 1]) ++left;
  return left;
}

double spacing_at(const StreamFormat& format, double position) {
  const int left = pair_for(format, position);
  return format.views == 1 ? 1 : format.positions[left + 1] - format.positions[left];
}

void PairDisparity::find(const Geometry& geometry, const ConstPicture& views, int left,
                         int match_width, Workers& workers) {
  const StreamFormat& format = geometry.format;
  geometry_ = &geometry;
  left_ = left;
  known_ = {};
  for (int side = 0; side < std::min(format.views, 2); ++side) {
    if (format.depth.has(left + side))
      known_[side] = known_share(geometry.depth[left + side], DepthScale(format));
  }
  is_estimated_ = format.views > 1 && std::min(known_[0], known_[1]) < kEnoughKnown;
  if (is_estimated_) estimator_.estimate(geometry, views, left, match_width, workers);
}

float PairDisparity::spacing() const {
  const StreamFormat& format = geometry_->format;
  return format.views > 1 ? format.positions[left_ + 1] - format.positions[left_] : 1;
}

double PairDisparity::quantile(double share) const {
  constexpr int kRows = 16;
  const StreamFormat& format = geometry_->format;
  PlaneBuffer<int16_t> row;
  row.resize(format.width, 1);
  std::vector<int16_t> all;
  for (int k = 0; k < kRows; ++k) {
    read_row(0, (2 * k + 1) * format.height / (2 * kRows), row.data);
    all.insert(all.end(), row.data, row.data + format.width);
  }
  const auto chosen =
      all.begin() + static_cast<ptrdiff_t>(share * static_cast<double>(all.size() - 1));
  std::nth_element(all.begin(), chosen, all.end());
  return *chosen / (16.0 * spacing());
}

void PairDisparity::read_row(int side, int y, int16_t* row) const {
  thread_local PlaneBuffer<int16_t> guess;
  const StreamFormat& format = geometry_->format;
  const int width = format.width;
  if (is_estimated_ && known_[side] == 0)
    return estimator_.read_row(side, y, width, format.height, row);
  if (read_sent_row(geometry_->depth[left_ + side], format, DepthScale(format), spacing(), y, row))
    return;
  if (known_[side] >= kEnoughKnown || !is_estimated_) {
    if (!fill_from_background(row, width, kNothing)) std::fill_n(row, width, 0);
    return;
  }
  guess.resize(width, 1);
  estimator_.read_row(side, y, width, format.height, guess.data);
  for (int x = 0; x < width; ++x) row[x] = row[x] == kNothing ? guess.data[x] : row[x];
}

}  // namespace mvd
