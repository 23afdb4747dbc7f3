#include "pixels/sampling/resample.h"

#include <cmath>

#include "image/kernels.h"

namespace mvd {
namespace {

constexpr int kMaxTaps = 16;
constexpr int kReach = 5;  // The farthest tap, in samples of the full-size plane.

/// Makes a symmetric horizontal filter of the weights at distances 1, 2, ...
Filter symmetric(std::initializer_list<int> weights) {
  Filter filter;
  int distance = 0;
  for (const int weight : weights) {
    ++distance;
    if (weight != 0) filter.insert(filter.end(), {{-distance, 0, weight}, {distance, 0, weight}});
  }
  return filter;
}

Filters both_ways(const Filter& across) {
  Filter down = across;
  for (Tap& tap : down) std::swap(tap.dx, tap.dy);
  return {across, down};
}

/// The four nearest samples of a chessboard, and the eight a knight's move away.
Filter diamond() {
  Filter filter;
  for (int dy = -2; dy <= 2; ++dy) {
    for (int dx = -2; dx <= 2; ++dx) {
      const int square = dx * dx + dy * dy;
      if (square == 1 || square == 5) filter.push_back({dx, dy, square == 1 ? 42 : -5});
    }
  }
  return filter;
}

/// Scales the taps, and gives what is left of 128 to the centre.
Filter with_centre(const Filter& around, double scale) {
  Filter filter;
  int centre = 128;
  for (Tap tap : around) {
    tap.weight = static_cast<int>(std::lround(tap.weight * scale));
    centre -= tap.weight;
    if (tap.weight != 0) filter.push_back(tap);
  }
  // Two halves, because a weight must fit a signed byte.
  if (centre > 127) filter.push_back({0, 0, 64});
  filter.push_back({0, 0, centre > 127 ? centre - 64 : centre});
  return filter;
}

template <class RowOf>
void apply(const Filter& filter, uint8_t* to, int width, const RowOf& row_of) {
  std::array<const uint8_t*, kMaxTaps> rows{};
  std::array<int, kMaxTaps> weights{};
  for (size_t k = 0; k < filter.size(); ++k) {
    rows[k] = row_of(filter[k]);
    weights[k] = filter[k].weight;
  }
  kernels<ImageKernels>().weighted_sum(rows.data(), weights.data(), static_cast<int>(filter.size()),
                                       to, width);
}

/// A staggered lattice must be left by an even number of rows, or its columns would swap.
int staggered_row(int y, int height) {
  while (y < 0) y += 2;
  while (y >= height) y -= 2;
  return y;
}

/// Fills in the dropped columns of row `y` of the plane, which is row `tile_y` of the tile.
void widen_row(ConstBytes tile, const Lattice& lattice, const Filter& filter, int y, int tile_y,
               uint8_t* to, int width) {
  thread_local ByteBuffer lines;
  const int pairs = ceil_div(width, 2);
  const int reach = lattice.staggered ? 2 : 0;
  lines.resize(pairs, 6);
  for (int dy = -reach; dy <= reach; ++dy) {
    std::copy_n(tile.row(staggered_row(tile_y + dy, tile.height)), pairs, lines.row(2 + dy));
    repeat_ends(lines.row(2 + dy), pairs, kBorder);
  }
  const int first = lattice.first_column(y);
  uint8_t* dropped = lines.row(5);
  apply(filter, dropped, pairs, [&](const Tap& tap) {
    return lines.row(2 + tap.dy) + (1 - first + tap.dx - lattice.first_column(y + tap.dy)) / 2;
  });
  const uint8_t* kept = lines.row(2);
  kernels<ImageKernels>().interleave(first == 0 ? kept : dropped, first == 0 ? dropped : kept, to,
                                     pairs);
}

}  // namespace

Filters interpolators(ViewKind kind) {
  if (kind == ViewKind::kChessboard) return {diamond(), {}};
  // The mixed-resolution paper's 6-tap filter, which is H.264's; for the others, Lanczos-3.
  if (kind == ViewKind::kSmall) return both_ways(symmetric({80, 0, -20, 0, 4}));
  return both_ways(symmetric({78, 0, -17, 0, 3}));
}

Filters prefilters(ViewKind kind, double strength) {
  // The mixed-resolution paper's 12-tap filter, whose last tap is zero.
  if (kind == ViewKind::kSmall)
    return both_ways(with_centre(symmetric({39, 6, -9, -3, 2}), strength));
  // The mean of a sample and its interpolation is the half-band filter of that interpolator.
  const Filters half_band = interpolators(kind);
  return {with_centre(half_band.across, strength / 2), with_centre(half_band.down, strength / 2)};
}

void reduce(ConstBytes plane, const Lattice& lattice, const Filters& filters, Bytes tile, int begin,
            int end) {
  thread_local ByteBuffer lines;
  lines.resize(plane.width + kBorder, 6);
  const int reach = lattice.staggered ? 2 : 0;
  for (int tile_y = begin; tile_y < end; ++tile_y) {
    const int y = tile_y * lattice.step_y + lattice.phase_y;
    const auto take_row = [&](int dy, uint8_t* to) {
      if (lattice.step_y == 1) {
        std::copy_n(plane.clamped_row(y + dy), plane.width, to);
      } else {
        apply(filters.down, to, plane.width,
              [&](const Tap& tap) { return plane.clamped_row(y + tap.dy); });
      }
    };
    uint8_t* to = tile.row(tile_y);
    if (lattice.step_x == 1) {
      take_row(0, to);
      std::fill(to + plane.width, to + tile.width, to[plane.width - 1]);
      continue;
    }
    for (int dy = -reach; dy <= reach; ++dy) {
      take_row(dy, lines.row(2 + dy));
      repeat_ends(lines.row(2 + dy), plane.width, kBorder);
    }
    apply(filters.across, lines.row(5), 2 * tile.width,
          [&](const Tap& tap) { return lines.row(2 + tap.dy) + lattice.first_column(y) + tap.dx; });
    kernels<ImageKernels>().take_even(lines.row(5), to, tile.width);
  }
}

void enlarge(ConstBytes tile, const Lattice& lattice, const Filters& filters,
             const ByteBuffer& plane, int begin, int end) {
  // The kept rows that this strip needs, at full width; row 0 is row `top` of the tile.
  ConstBytes kept = tile;
  int top = 0;
  if (lattice.step_x == 2 && lattice.step_y == 2) {
    thread_local ByteBuffer wide;
    top = std::max(0, (begin - kReach - 1) / 2);
    wide.resize(plane.width, std::min(tile.height, (end + kReach) / 2 + 1) - top);
    for (int k = 0; k < wide.height; ++k) {
      widen_row(tile, lattice, filters.across, 0, top + k, wide.row(k), plane.width);
    }
    kept = wide;
  }
  for (int y = begin; y < end; ++y) {
    const auto kept_row = [&](int dy) {
      return kept.clamped_row(((y + dy - lattice.phase_y) >> (lattice.step_y - 1)) - top);
    };
    if (lattice.step_x == 2 && lattice.step_y == 1) {
      widen_row(tile, lattice, filters.across, y, y, plane.row(y), plane.width);
    } else if (lattice.keeps_row(y)) {
      prefetch_row(kept_row(kReach + 3), plane.width);
      std::copy_n(kept_row(0), plane.width, plane.row(y));
    } else {
      apply(filters.down, plane.row(y), plane.width,
            [&](const Tap& tap) { return kept_row(tap.dy); });
    }
  }
  plane.extend(begin, end);
}

}  // namespace mvd
