#include "pixels/warp/warp.h"

#include "image/kernels.h"
#include "pixels/disparity/kernels.h"
#include "pixels/warp/kernels.h"

namespace mvd {
namespace {

constexpr int kStripCells = 16;

/// Four rows of `plane` from `top + drop_q4 / 16`, with their border.
ConstBytes dropped_rows(ConstBytes plane, int top, int drop_q4) {
  const ConstBytes whole = plane.crop(0, top + (drop_q4 >> 4), plane.width, kCell);
  if ((drop_q4 & 15) == 0) return whole;
  thread_local ByteBuffer lines;
  lines.resize(plane.width, kCell);
  std::array<int, 4> weights{};
  for (int k = 0; k < 4; ++k) weights[k] = 2 * kCubic[drop_q4 & 15][k];
  for (int y = 0; y < kCell; ++y) {
    std::array<const uint8_t*, 4> rows{};
    for (int k = 0; k < 4; ++k) rows[k] = whole.row(y + k - 1) - kBorder;
    kernels<ImageKernels>().weighted_sum(rows.data(), weights.data(), 4, lines.row(y) - kBorder,
                                         plane.width + 2 * kBorder);
  }
  return lines;
}

/// How one neighbour compares with a row of cells, of which `own` starts at column `left`.
struct Comparison {
  void compare(ConstBytes own, const Neighbour& neighbour, bool chroma, int cell_y, int left,
               Bytes detail) {
    const auto& kernel = kernels<WarpKernels>();
    const int count = ceil_div(own.width, kCell);
    warped.resize(own.width, kCell);
    cells.resize(count, 4);
    int32_t* sums = cells.row(2);
    int32_t* raw_misfit = cells.row(3);
    warp_cells(neighbour, chroma, cell_y, warped, left);
    kernel.sum_differences(own, warped, sums, count);
    repeat_ends(sums, count, 2);
    kernel.subtract(own, warped, sums, detail, mean(), raw_misfit, count);
    repeat_ends(raw_misfit, count, 2);
    kernel.smooth_misfit(raw_misfit, misfit(), count);
  }
  int32_t* mean() const { return cells.row(0); }
  int32_t* misfit() const { return cells.row(1); }
  CellFits fits(int from = 0) const { return {mean() + from, misfit() + from}; }

  ByteBuffer warped;
  PlaneBuffer<int32_t> cells;
};

/// It writes past the area's right side too.
void guide_area(ConstBytes own, std::span<const Neighbour> neighbours, bool chroma,
                const Guide& guide, const Area& area) {
  thread_local std::array<Comparison, 2> sides;
  thread_local ByteBuffer second_detail;
  const auto& kernel = kernels<WarpKernels>();
  second_detail.resize(area.width(), kCell);
  const int count = ceil_div(area.width(), kCell);
  const int first = area.left == 0 ? -2 : 0;
  for (int cell_y = area.top / kCell; cell_y < area.bottom / kCell; ++cell_y) {
    const ConstBytes rows = own.crop(area.left, cell_y * kCell, area.width(), kCell);
    const Bytes detail = guide.detail.crop(area.left, cell_y * kCell, area.width(), kCell);
    uint8_t* context = guide.context.row(cell_y) + area.left;
    if (neighbours.empty()) {
      fill(detail, 128);
      sides[0].cells.resize(count, 4);
      std::fill_n(sides[0].mean(), count, 0);
      std::fill_n(sides[0].misfit(), count, 255);
    } else {
      sides[0].compare(rows, neighbours[0], chroma, cell_y, area.left, detail);
    }
    if (neighbours.size() > 1) {
      sides[1].compare(rows, neighbours[1], chroma, cell_y, area.left, second_detail);
      int32_t* share = sides[0].cells.row(2);
      kernel.merge(sides[0].fits(), sides[1].fits(), share, count);
      kernel.blend(detail, second_detail, share, count);
    }
    repeat_ends(sides[0].mean(), count, 2);
    repeat_ends(sides[0].misfit(), count, 2);
    kernel.write_context(sides[0].fits(first), context + kCell * first, count + 2 - first);
  }
}

}  // namespace

void warp_cells(const Neighbour& neighbour, bool chroma, int cell_y, Bytes to, int left) {
  const Field& field = *neighbour.field;
  const int count = ceil_div(to.width, kCell);
  const int scale = chroma ? 2 : 1;
  const int32_t* shifts = field.shift_q4.row(scale * cell_y) + scale * left / kCell;
  if (chroma) {
    thread_local PlaneBuffer<int32_t> halved;
    halved.resize(count, 1);
    int32_t* out = halved.data;
    for (int x = 0; x < count; ++x) out[x] = shifts[2 * x] >> 1;
    shifts = out;
  }
  // Chroma is too smooth to gain from a fraction of a row.
  const int drop_q4 = chroma ? (2 * field.drop_q2 + 8) & ~15 : 4 * field.drop_q2;
  kernels<WarpKernels>().warp(dropped_rows(neighbour.plane, cell_y * kCell, drop_q4), left, shifts,
                              to, count);
}

void build_guide(ConstBytes own, std::span<const Neighbour> neighbours, int plane,
                 const TileGrades& grades, const Guide& guide, int begin, int end) {
  grades.for_each_area(plane, {0, own.width, begin * kCell, end * kCell}, Grade::kFilter,
                       [&](const Area& area, Grade grade) {
                         guide_area(own, grade == Grade::kNone ? neighbours.first(0) : neighbours,
                                    plane != 0, guide, area);
                       });
  guide.detail.extend(begin * kCell, std::min(end * kCell, own.height));
}

void FieldRefiner::refine(ConstBytes own, ConstBytes neighbour, const TileGrades& grades,
                          Field& field, Workers& workers) {
  const auto& kernel = kernels<DisparityKernels>();
  const int count = field.shift_q4.width;
  const int rows = field.shift_q4.height;
  // At a brief effort, two rows of cells share a step.
  const int spacing = grades.is_brief() ? 2 : 1;
  const int steps = ceil_div(rows, spacing);
  for (auto* plane : {&pull_, &weight_, &unrefined_}) plane->resize(count, steps);
  workers.run_rows(steps, kStripCells, [&](int begin, int end) {
    const auto find_moments = [&](const Area& area, Grade grade) {
      thread_local ByteBuffer warped;
      warped.resize(area.width(), kCell);
      const int cells = ceil_div(area.width(), kCell);
      for (int top = area.top; top < area.bottom; top += spacing * kCell) {
        int32_t* pull = pull_.row(top / (spacing * kCell)) + area.left / kCell;
        int32_t* weight = weight_.row(top / (spacing * kCell)) + area.left / kCell;
        if (grade == Grade::kNone) {
          for (int32_t* row : {pull, weight}) std::fill_n(row, cells, 0);
          continue;
        }
        warp_cells({neighbour, &field}, false, top / kCell, warped, area.left);
        kernel.moments(own.row(top) + area.left, own.stride, warped.data, warped.stride, pull,
                       weight, cells);
      }
    };
    grades.for_each_area(0, {0, own.width, begin * spacing * kCell, end * spacing * kCell},
                         Grade::kFilter, find_moments);
    for (int y = begin; y < end; ++y) {
      std::copy_n(field.shift_q4.row(y * spacing), count, unrefined_.row(y));
      for (auto* plane : {&pull_, &weight_, &unrefined_}) repeat_ends(plane->row(y), count, 2);
    }
  });
  workers.run_rows(steps, 2 * kStripCells, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      RefineRows around{};
      for (int k = 0; k < 3; ++k) {
        around.shift_q4[k] = unrefined_.clamped_row(y + k - 1);
        around.pull[k] = pull_.clamped_row(y + k - 1);
        around.weight[k] = weight_.clamped_row(y + k - 1);
      }
      int32_t* refined = field.shift_q4.row(y * spacing);
      kernel.refine(around, refined, count);
      if (spacing == 2 && 2 * y + 1 < rows)
        std::copy_n(refined, count, field.shift_q4.row(2 * y + 1));
    }
  });
}

}  // namespace mvd
