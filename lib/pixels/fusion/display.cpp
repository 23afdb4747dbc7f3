#include "pixels/fusion/display.h"

#include <cmath>

namespace mvd {
namespace {

/// The side on which a view's picture is taken: the right, where it has a neighbour there.
int side_of(const Instant& instant, int view) { return view + 1 < instant.format().views ? 1 : 0; }

void draw_disparity(const Instant& instant, int view, const Picture& out) {
  const StreamFormat& format = instant.format();
  const int side = side_of(instant, view);
  const Field& field = instant.geometry->fields[view][side];
  // The scale is fixed, so that pictures compare: 64 at zero, and white at an eighth of the width.
  const double per_q4 = (side == 1 ? -1 : 1) * 171.0 * 8 / 16 / format.width;
  for (int y = 0; y < out.height(); ++y) {
    for (int x = 0; x < out.width(); ++x) {
      const int32_t shift_q4 = field.shift_q4.row(y / kCell)[x / kCell];
      const double level = 64 + per_q4 * shift_q4;
      out[0].row(y)[x] = clamp_u8(static_cast<int>(std::lround(level)));
    }
  }
  fill(out[1], 128);
  fill(out[2], 128);
}

void draw_classes(const Fusion& fusion, const Instant& instant, int view, const Picture& out) {
  const ByteBuffer classes(out.width(), 1);
  for (int y = 0; y < out.height(); ++y) {
    fusion.classify(instant, view, y, classes.data);
    for (int x = 0; x < out.width(); ++x) out[0].row(y)[x] = 200 - 10 * classes.data[x];
    for (int x = 0; x < out[1].width && y % 2 == 0; ++x) {
      const int kind = classes.data[2 * x];
      out[1].row(y / 2)[x] = 68 + kind * 47 % 120;
      out[2].row(y / 2)[x] = 68 + (60 + kind * 83) % 120;
    }
  }
}

void draw_holes(const Instant& instant, int view, const Picture& out) {
  const auto hidden = [&](int side, int x, int y) {
    return !has_neighbour(view, side, instant.format().views) ||
           instant.geometry->fields[view][side].occluded.clamped(2 * x / kCell, 2 * y / kCell) != 0;
  };
  for (int y = 0; y < out[1].height; ++y) {
    for (int x = 0; x < out[1].width; ++x) {
      const bool hole = hidden(0, x, y) && hidden(1, x, y);
      out[1].row(y)[x] = hole ? 96 : 128;
      out[2].row(y)[x] = hole ? 224 : 128;
    }
  }
}

void draw_warped(const Instant& instant, int view, const Picture& out) {
  const int side = side_of(instant, view);
  for (int plane = 0; plane < instant.bordered_planes; ++plane) {
    const Neighbour neighbour{instant.views[neighbour_of(view, side)].interpolated[plane],
                              &instant.geometry->fields[view][side]};
    const ByteBuffer rows(neighbour.plane.width, kCell);
    for (int y = 0; y < out[plane].height; y += kCell) {
      warp_cells(neighbour, plane != 0, y / kCell, rows);
      copy(rows, out[plane].crop(0, y, out[plane].width, std::min(kCell, out[plane].height - y)));
    }
  }
}

}  // namespace

void display(Show show, const Fusion& fusion, const Instant& instant, const Picture& out,
             Workers& workers) {
  if (show == Show::kViews) {
    fusion.fuse(instant, out, workers);
    return;
  }
  const int views = instant.format().views;
  workers.run(views, [&](int view) {
    const Picture part = side_by_side_part(out, view, views);
    copy(instant.views[view].samples, part);
    if (show == Show::kClasses) draw_classes(fusion, instant, view, part);
    if (!instant.geometry->has_fields || views < 2) return;
    if (show == Show::kDisparity) draw_disparity(instant, view, part);
    if (show == Show::kHoles) draw_holes(instant, view, part);
    if (show == Show::kWarped) draw_warped(instant, view, part);
  });
}

}  // namespace mvd
