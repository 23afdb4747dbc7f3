#include "pixels/fusion/wfip_estimate.h"

#include <cmath>

namespace mvd {
namespace {

constexpr int kStripRows = 16;
constexpr int kEdgeVariance = 8;
// The paper's equations are singular on flat or straight texture. This pulls them to the mean.
constexpr int kRidge = 256;

using Four = std::array<int, 4>;
using Taps = std::array<double, 4>;
constexpr Taps kMean{0.25, 0.25, 0.25, 0.25};

Four around(ConstBytes plane, int x, int y, const Ring& ring, int scale) {
  Four values{};
  for (int k = 0; k < 4; ++k) values[k] = plane.row(y + scale * ring[k].dy)[x + scale * ring[k].dx];
  return values;
}

int estimate(const Taps& taps, const Four& values) {
  double sum = 0;
  for (int k = 0; k < 4; ++k) sum += taps[k] * values[k];
  return static_cast<int>(std::clamp(sum + 0.5, 0.0, 255.0));
}

/// Least squares over a 4x4 window. `place(i, j)` gives the offset of each of its samples.
/// Eigen is not used, because its order of operations, and so its rounding, depends on the CPU.
template <class Place>
Taps learn(ConstBytes plane, int x, int y, const Ring& ring, int scale, const Place& place) {
  std::array<std::array<int, 5>, 4> sums{};
  for (int n = 0; n < 16; ++n) {
    const Offset at = place(n % 4, n / 4);
    const Four values = around(plane, x + at.dx, y + at.dy, ring, scale);
    for (int i = 0; i < 4; ++i) {
      for (int j = 0; j < 4; ++j) sums[i][j] += values[i] * values[j];
      sums[i][4] += values[i] * plane.row(y + at.dy)[x + at.dx];
    }
  }
  std::array<std::array<double, 5>, 4> rows{};
  for (int i = 0; i < 4; ++i) {
    std::copy(sums[i].begin(), sums[i].end(), rows[i].begin());
    rows[i][i] += kRidge;
    rows[i][4] += kRidge * kMean[i];
  }
  for (int pivot = 0; pivot < 4; ++pivot) {
    for (int i = 0; i < 4; ++i) {
      if (i == pivot) continue;
      const double factor = rows[i][pivot] / rows[pivot][pivot];
      for (int j = pivot; j < 5; ++j) rows[i][j] -= factor * rows[pivot][j];
    }
  }
  Taps taps{};
  for (int i = 0; i < 4; ++i) taps[i] = rows[i][4] / rows[i][i];
  return taps;
}

bool is_edge(const Four& values) {
  int sum = 0;
  int squares = 0;
  for (const int value : values) {
    sum += value;
    squares += value * value;
  }
  return 4 * squares - sum * sum > 16 * kEdgeVariance;
}

ByteBuffer bordered_copy(ConstBytes plane) {
  ByteBuffer result(plane.width, plane.height);
  copy<uint8_t>(plane, result);
  result.extend();
  return result;
}

/// First the samples between four kept ones, then the rest from those and the kept ones. Neither
/// pass reads a sample that it writes. `taps_at(luma, x, y, diagonal)` gives a sample's weights.
template <class TapsAt>
WfipEstimate fill_in(ConstBytes own, Workers& workers, const TapsAt& taps_at) {
  WfipEstimate result{bordered_copy(own), {ceil_div(own.width, 2), ceil_div(own.height, 2)}};
  const ByteBuffer& luma = result.luma;
  workers.run_rows(result.errors.height, kStripRows, [&](int begin, int end) {
    for (int y = 2 * begin; y < 2 * end; y += 2) {
      for (int x = 0; x < own.width; x += 2) {
        const Taps taps = taps_at(own, x + 1, y + 1, true);
        result.errors.row(y / 2)[x / 2] = static_cast<int16_t>(
            own.row(y)[x] - estimate(taps, around(own, x, y, kDiagonalRing, 2)));
        luma.row(y + 1)[x + 1] = estimate(taps, around(own, x + 1, y + 1, kDiagonalRing, 1));
      }
    }
  });
  workers.run_rows(own.height, 2 * kStripRows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      for (int x = 1 - y % 2; x < own.width; x += 2) {
        luma.row(y)[x] = estimate(taps_at(luma, x, y, false), around(luma, x, y, kAxialRing, 1));
      }
    }
  });
  return result;
}

}  // namespace

WfipEstimate estimate_within_view(ConstBytes own, Workers& workers) {
  return fill_in(own, workers, [](ConstBytes luma, int x, int y, bool diagonal) {
    const Ring& ring = diagonal ? kDiagonalRing : kAxialRing;
    if (!is_edge(around(luma, x, y, ring, 1))) return kMean;
    return learn(luma, x, y, ring, 2, [diagonal](int i, int j) {
      return diagonal ? Offset{2 * i - 3, 2 * j - 3} : Offset{i + j - 3, i - j};
    });
  });
}

WfipEstimate estimate_between_views(ConstBytes own, ConstBytes warped, Workers& workers) {
  const ByteBuffer teacher = bordered_copy(warped);
  return fill_in(own, workers, [&](ConstBytes /*luma*/, int x, int y, bool diagonal) {
    return learn(teacher, x, y, diagonal ? kDiagonalRing : kAxialRing, 1, [](int i, int j) {
      return Offset{i - 1, j - 1};
    });
  });
}

}  // namespace mvd
