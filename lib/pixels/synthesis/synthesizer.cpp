#include "pixels/synthesis/synthesizer.h"

#include <cmath>

#include "image/error.h"
#include "image/views.h"
#include "pixels/depth/background.h"
#include "pixels/depth/fields.h"
#include "pixels/depth/stretch.h"
#include "pixels/synthesis/kernels.h"
#include "pixels/synthesis/renderer.h"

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

void Synthesizer::find_disparity(const Geometry& geometry, const ConstPicture& views, int left,
                                 int match_width, Workers& workers) {
  const StreamFormat& format = geometry.format;
  known_ = {};
  for (int side = 0; side < std::min(format.views, 2); ++side) {
    if (format.depth.has(left + side))
      known_[side] = known_share(geometry.depth[left + side], DepthScale(format));
  }
  is_estimated_ = format.views > 1 && std::min(known_[0], known_[1]) < kEnoughKnown;
  if (is_estimated_) estimator_.estimate(geometry, views, left, match_width, workers);
  drop_q2_ = is_estimated_ ? estimator_.drop_q2() : 0;
}

void Synthesizer::read_row(const Geometry& geometry, int left, int side, int y,
                           int16_t* row) const {
  thread_local PlaneBuffer<int16_t> guess;
  const StreamFormat& format = geometry.format;
  const int width = format.width;
  if (is_estimated_ && known_[side] == 0)
    return estimator_.read_row(side, y, width, format.height, row);
  const float distance = format.views > 1 ? format.positions[left + 1] - format.positions[left] : 1;
  if (read_sent_row(geometry.depth[left + side], format, DepthScale(format), distance, y, row))
    return;
  if (known_[side] >= kEnoughKnown || !is_estimated_) {
    if (!fill_from_background(row, width, kNothing)) std::fill_n(row, width, 0);
    return;
  }
  guess.resize(width, 1);
  estimator_.read_row(side, y, width, format.height, guess.data);
  for (int x = 0; x < width; ++x) row[x] = row[x] == kNothing ? guess.data[x] : row[x];
}

void Synthesizer::render(const Geometry& geometry, const ConstPicture& views,
                         std::span<const double> positions, int match_width, const Picture& out,
                         Workers& workers) {
  constexpr double kAtCamera = 1e-4;
  const StreamFormat& format = geometry.format;
  const bool is_single = format.views == 1;
  const int count = static_cast<int>(positions.size());
  const auto view = [&](int index) { return side_by_side_part(views, index, format.views); };
  int pair_found = -1;
  for (int index = 0; index < count; ++index) {
    const Picture to = side_by_side_part(out, index, count);
    int left = 0;
    while (left + 2 < format.views && positions[index] >= format.positions[left + 1]) ++left;
    const double spacing = is_single ? 1 : format.positions[left + 1] - format.positions[left];
    const double place =
        std::min((positions[index] - format.positions[left]) / spacing, is_single ? 1.0 : 2.0);
    if (std::abs(place) < kAtCamera || (!is_single && std::abs(place - 1) < kAtCamera)) {
      copy_view(view(place < 0.5 ? left : left + 1), to);
      continue;
    }
    if (is_single && !format.depth.has(0)) {
      throw InvalidInput(text("position ", positions[index],
                              " cannot be rendered from one view "
                              "without depth; send a second view or a depth map"));
    }
    if (pair_found != left) find_disparity(geometry, views, left, match_width, workers);
    pair_found = left;
    const auto source = [&](int side) {
      return SourceView{view(left + side),
                        [&, side](int y, int16_t* row) { read_row(geometry, left, side, y, row); }};
    };
    render_view({source(0), is_single ? SourceView{view(0), {}} : source(1)}, place, drop_q2_, to,
                workers);
  }
}

}  // namespace mvd
