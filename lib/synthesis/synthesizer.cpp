#include "synthesis/synthesizer.h"

#include <cmath>

#include "depth/background.h"
#include "depth/fields.h"
#include "depth/stretch.h"
#include "image/error.h"
#include "image/views.h"
#include "synthesis/kernels.h"
#include "synthesis/renderer.h"

namespace mvd {
namespace {

constexpr int kStripRows = 64;
/// In a map that knows less than this, the holes are too large to take from their background.
constexpr double kEnoughKnown = 0.85;

/// Row `y` of a view's disparity from its map, with kNothing where that is unknown. Returns whether
/// all is known.
bool read_sent_row(ConstCodes map, const DepthScale& scale, float distance, Plane<int16_t> to,
                   int y) {
  thread_local PlaneBuffer<int16_t> line;
  line.resize(map.width, 1);
  const int width = map.width;
  const uint16_t* codes = map.row(nearest(y, to.height, map.height));
  int16_t* disparity = width == to.width ? to.row(y) : line.data;
  scale.to_disparity_q4(codes, distance, disparity, width);
  const bool has_holes = scale.has_unknown() && has_hole(codes, width);
  if (has_holes) {
    for (int x = 0; x < width; ++x) disparity[x] = codes[x] == 0 ? kNothing : disparity[x];
  }
  if (width != to.width) stretch_row(disparity, width, to.row(y), to.width);
  return !has_holes;
}

}  // namespace

void Synthesizer::find_disparity(const Geometry& geometry, const ConstPicture& views, int left,
                                 int match_width, Workers& workers) {
  const StreamFormat& format = geometry.format;
  const int sides = std::min(format.views, 2);
  const float distance = sides == 2 ? format.positions[left + 1] - format.positions[left] : 1;
  std::array<double, 2> known{};
  for (int side = 0; side < sides; ++side) {
    maps_[side].resize(format.width, format.height);
    if (!format.depth.has(left + side)) continue;
    known[side] = known_share(geometry.depth[left + side], DepthScale(format));
  }
  const bool estimate = sides == 2 && std::min(known[0], known[1]) < kEnoughKnown;
  if (estimate) estimator_.estimate(geometry, views, left, match_width, workers);
  drop_q2_ = estimate ? estimator_.drop_q2() : 0;

  const auto fill_row = [&](int side, int y) {
    thread_local PlaneBuffer<int16_t> guess;
    const int width = format.width;
    int16_t* row = maps_[side].row(y);
    if (estimate && known[side] == 0)
      return estimator_.read_row(side, y, width, format.height, row);
    if (read_sent_row(geometry.depth[left + side], DepthScale(format), distance, maps_[side], y))
      return;
    if (known[side] >= kEnoughKnown || !estimate) {
      if (!fill_from_background(row, width, kNothing)) std::fill_n(row, width, 0);
      return;
    }
    guess.resize(width, 1);
    estimator_.read_row(side, y, width, format.height, guess.data);
    for (int x = 0; x < width; ++x) row[x] = row[x] == kNothing ? guess.data[x] : row[x];
  };
  workers.run_strips(
      sides, [&](int) { return format.height; }, kStripRows,
      [&](int side, int begin, int end) {
        for (int y = begin; y < end; ++y) fill_row(side, y);
        maps_[side].extend(begin, end);
      });
}

void Synthesizer::render(const Geometry& geometry, const ConstPicture& views,
                         std::span<const double> positions, int match_width, const Picture& out,
                         Workers& workers) {
  constexpr double kAtCamera = 1e-4;
  const StreamFormat& format = geometry.format;
  const bool is_single = format.views == 1;
  const int count = static_cast<int>(positions.size());
  const auto view = [&](int index) { return side_by_side_part(views, index, format.views); };
  int pair_in_maps = -1;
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
    if (pair_in_maps != left) find_disparity(geometry, views, left, match_width, workers);
    pair_in_maps = left;
    const SourceView second =
        is_single ? SourceView{view(0), {}} : SourceView{view(left + 1), maps_[1]};
    render_view({SourceView{view(left), maps_[0]}, second}, place, drop_q2_, to, workers);
  }
}

}  // namespace mvd
