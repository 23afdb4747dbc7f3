#include "pixels/depth/upsampler.h"

#include "pixels/depth/kernels.h"

namespace mvd {
namespace {

constexpr int kColourNoise = 24;

/// Four kept samples in a line. The one to be restored is in their middle.
struct Line {
  int before;
  int first;
  int second;
  int after;

  bool is_slope() const {
    const int rise = second - first;
    return before != 0 && after != 0 && 2 * std::abs(first - before - rise) <= std::abs(rise) &&
           2 * std::abs(after - second - rise) <= std::abs(rise);
  }
};

/// From 16 if the colour at (x, y) is that of the sample `dx`, `dy` before it, to -16 if it is that
/// of the one after.
int likeness(const TextureGuide& texture, int x, int y, int dx, int dy) {
  const TextureGuide::Colour own = texture.at(x, y);
  const int first = TextureGuide::distance(own, texture.at(x - dx, y - dy));
  const int second = TextureGuide::distance(own, texture.at(x + dx, y + dy));
  return 16 * (second - first) / (first + second + kColourNoise);
}

/// Decides the samples of one dropped row that are in doubt.
struct RowJudge {
  std::span<const CrossView> neighbours;
  const TextureGuide& texture;
  int tolerance;
  int y;
  int width;
  std::array<const uint16_t*, 4> rows;
  const uint16_t* seen;

  int evidence(int x, int code) const {
    int sum = 0;
    for (const CrossView& neighbour : neighbours) sum += neighbour.evidence(x, code, tolerance);
    return std::clamp(sum, -16, 16);
  }

  /// Above 0 if the edge, as the kept rows draw it, leaves column `x` nearer than `middle`.
  int outline(int x, int middle) const {
    int sum = 0;
    for (const uint16_t* row : {rows[1], rows[2]}) {
      for (const int dx : {-2, -1, 1, 2}) {
        const int code = row[std::clamp(x + dx, 0, width - 1)];
        if (code != 0) sum += (code > middle ? 1 : -1) * (std::abs(dx) == 1 ? 16 : 4);
      }
    }
    // Where the edge bends, it goes on bending between the two rows.
    for (const uint16_t* row : {rows[0], rows[3]}) {
      if (row[x] != 0) sum -= (row[x] > middle ? 1 : -1) * 6;
    }
    return sum;
  }

  /// Whether the neighbours show something that lies wholly between two kept rows.
  bool is_thin(int x, int least, int most) const {
    for (int column = std::max(x - 1, 0); column <= std::min(x + 1, width - 1); ++column) {
      if (std::abs(seen[column] - seen[x]) > tolerance) return false;
    }
    if (seen[x] > most + tolerance) {
      for (const uint16_t* row : {rows[1], rows[2]}) {
        for (const int dx : {-1, 1}) {
          if (row[std::clamp(x + dx, 0, width - 1)] > seen[x] - tolerance) return false;
        }
      }
      return true;
    }
    if (seen[x] == 0 || std::abs(seen[x] - least) <= tolerance || seen[x] >= most - tolerance)
      return false;
    for (const int dx : {-1, 0, 1}) {
      if (evidence(x + dx, most) != -16) return false;
      if (seen[x] < least && evidence(x + dx, least) != -16) return false;
    }
    return true;
  }

  int decide(int x, int mean) const {
    const Line line{rows[0][x], rows[1][x], rows[2][x], rows[3][x]};
    const int far = std::min(line.first, line.second);
    const int near = std::max(line.first, line.second);
    const auto towards_near = [&] {
      return (near == line.first ? 1 : -1) * likeness(texture, x, y, 0, 1);
    };
    if (far == 0) return evidence(x, near) + towards_near() >= 0 ? near : 0;
    if (is_thin(x, far, near)) return seen[x];
    if (near - far <= tolerance || line.is_slope()) return mean;
    // That a neighbour sees the farther surface does not show that the nearer one is not here.
    const int score = evidence(x, near) + outline(x, mean) + towards_near() / 2;
    return score >= 0 ? near : far;
  }
};

}  // namespace

void restore_columns(const uint16_t* kept, int phase, const TextureGuide& texture, int tolerance,
                     Codes map, int y) {
  thread_local CodeBuffer line;
  thread_local ByteBuffer doubt;
  const int count = ceil_div(map.width, 2);
  line.resize(count, 1);
  doubt.resize(count, 1);
  uint16_t* dropped = line.data;
  const uint16_t* first = kept - phase;
  kernels<DepthKernels>().between(first, first + 1, first, tolerance, dropped, doubt.data, count);
  for_each_doubt(doubt.data, count, [&](int k) {
    const Line around{first[k - 1], first[k], first[k + 1], first[k + 2]};
    if (around.first != 0 && around.second != 0 && around.is_slope()) return;
    dropped[k] = likeness(texture, 2 * k + 1 - phase, y, 1, 0) >= 0 ? around.first : around.second;
  });
  const uint16_t* evens = phase == 0 ? kept : dropped;
  const uint16_t* odds = phase == 0 ? dropped : kept;
  uint16_t* to = map.row(y);
  for (int k = 0; k < count; ++k) {
    to[2 * k] = evens[k];
    to[2 * k + 1] = odds[k];
  }
}

void restore_row(std::span<CrossView> neighbours, std::span<const Side> sides,
                 const TextureGuide& texture, int tolerance, Codes map, int y) {
  thread_local CodeBuffer seen;
  thread_local ByteBuffer doubt;
  seen.resize(map.width, 1);
  doubt.resize(map.width, 1);
  // The kept row `dy` away, or at the top and bottom the nearest that there is.
  const auto kept = [&](int dy) -> const uint16_t* {
    int row = y + dy;
    while (row < 0) row += 2;
    while (row >= map.height) row -= 2;
    return map.row(row);
  };
  for (const int dy : {2, 3}) prefetch_row(map.clamped_row(y + dy), map.width);
  project_all(neighbours, seen.data, map.width);
  const RowJudge judge{neighbours, texture,   tolerance,
                       y,          map.width, {kept(-3), kept(-1), kept(1), kept(3)},
                       seen.data};
  uint16_t* to = map.row(y);
  kernels<DepthKernels>().between(kept(-1), kept(1), seen.data, tolerance, to, doubt.data,
                                  map.width);
  for (const auto [x, is_above] : sides) {
    to[x] = judge.rows[is_above ? 1 : 2][x];
    doubt.data[x] = 0;
  }
  for_each_doubt(doubt.data, map.width, [&](int x) { to[x] = judge.decide(x, to[x]); });
  kernels<DepthKernels>().reconcile(to, seen.data, tolerance, map.width);
}

}  // namespace mvd
