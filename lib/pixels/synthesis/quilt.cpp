#include "pixels/synthesis/quilt.h"

#include <cmath>

namespace mvd {
namespace {

/// Of the way to each instant's own focus, so that the scene does not jump.
constexpr double kFollowing = 0.1;

void shift_right(ConstBytes from, double pixels, Bytes to) {
  const int whole = static_cast<int>(std::floor(-pixels));
  const int share = static_cast<int>(std::lround(64 * (-pixels - whole)));
  const int begin = std::clamp(-whole, 0, to.width);
  const int end = std::clamp(from.width - 1 - whole, begin, to.width);
  for (int y = 0; y < to.height; ++y) {
    const uint8_t* __restrict in = from.row(y);
    uint8_t* __restrict out = to.row(y);
    std::fill(out, out + begin, in[0]);
    for (int x = begin; x < end; ++x)
      out[x] = ((64 - share) * in[x + whole] + share * in[x + whole + 1] + 32) >> 6;
    std::fill(out + end, out + to.width, in[from.width - 1]);
  }
}

}  // namespace

void Quilt::render(const Geometry& geometry, const ConstPicture& views,
                   std::span<const double> positions, int match_width, Shape shape,
                   const Picture& out, Workers& workers) {
  const int count = static_cast<int>(positions.size());
  const int rows = count / shape.columns;
  const int height = geometry.format.height;
  row_.resize(count * geometry.format.width, height);
  synthesizer_.render(geometry, views, positions, match_width, row_.picture(), workers);
  if (const auto found = synthesizer_.disparity_at(shape.focus))
    disparity_ = std::lerp(disparity_.value_or(*found), *found, kFollowing);
  const double middle = (positions.front() + positions.back()) / 2;
  const auto draw = [&](int index) {
    const int top = (rows - 1 - index / shape.columns) * height;
    const Picture from = side_by_side_part(row_.picture(), index, count);
    const Picture to = side_by_side_part(out.crop(0, top, out.width(), height),
                                         index % shape.columns, shape.columns);
    const double pixels = (positions[index] - middle) * disparity_.value_or(0);
    for (int p = 0; p < kPlanes; ++p) shift_right(from[p], p == 0 ? pixels : pixels / 2, to[p]);
  };
  // At an odd height, two rows of views share a row of chroma.
  for (int row = 0; row < rows; ++row)
    workers.run(shape.columns, [&](int column) { draw(row * shape.columns + column); });
}

}  // namespace mvd
