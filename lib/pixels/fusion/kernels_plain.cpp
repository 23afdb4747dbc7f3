#include <cstdlib>

#include "image/buffer.h"
#include "pixels/fusion/kernels.h"

namespace mvd {
namespace {

int mean(int a, int b) { return (a + b + 1) >> 1; }

void classify(const GuidedRow& row, const WienerLimits& limits, uint8_t* classes) {
  const auto step = [&](Offset by) { return by.dy * row.stride + by.dx; };
  for (int x = 0; x < row.width; ++x) {
    int least = 256;
    int most = 0;
    int direction = 0;
    for (int k = 0; k < 4; ++k) {
      const auto across = [&](ptrdiff_t at) {
        return std::abs(row.own[x + at + step(kOwnPairs[k])] -
                        row.own[x + at - step(kOwnPairs[k])]);
      };
      const ptrdiff_t beside = step(kBesideDirection[k]);
      const int activity =
          limits.brief ? across(0) : mean(mean(across(-beside), across(beside)), across(0));
      if (activity < least) direction = k;
      least = std::min(least, activity);
      most = std::max(most, activity);
    }
    if (std::min(3 * least, 255) >= most) direction = 4;
    const auto size = [&](ptrdiff_t at) { return std::abs(row.detail[x + at] - 128); };
    const int near = mean(size(-row.stride - 1), size(row.stride + 1)) +
                     mean(size(-row.stride + 1), size(row.stride - 1)) + 2 * size(0);
    const int misfit =
        limits.brief ? row.context[x | 1] : mean(std::min(near, 255), row.context[x | 1]);
    const int agreement =
        (misfit >= limits.misfit[0] ? 1 : 0) + (misfit >= limits.misfit[1] ? 1 : 0);
    classes[x] = most < limits.flat ? kFlatClass : 3 * direction + agreement;
  }
}

void wiener_taps(const GuidedRow& row, const WienerLimits& limits, Bytes to) {
  for (int x = 0; x < row.width; ++x) {
    const auto own = [&](ptrdiff_t at) {
      return std::clamp<int>(row.own[x + at] - row.own[x], -limits.own_clip, limits.own_clip);
    };
    const auto detail = [&](ptrdiff_t at) {
      return std::clamp<int>(row.detail[x + at] - 128, -limits.detail_clip, limits.detail_clip);
    };
    int tap = 0;
    for (const Offset& by : kOwnPairs) {
      to.row(tap++)[x] = 128 + own(by.dy * row.stride + by.dx) + own(-by.dy * row.stride - by.dx);
    }
    for (const Offset& by : kDetailPairs) {
      to.row(tap++)[x] =
          128 + detail(by.dy * row.stride + by.dx) + detail(-by.dy * row.stride - by.dx);
    }
    to.row(tap++)[x] = 128 + detail(0);
    to.row(tap)[x] =
        std::clamp<int>(row.context[x & ~1], 128 - limits.detail_clip, 128 + limits.detail_clip);
    for (int k = 0; k < kWienerTaps; ++k) {
      if (!has_tap(limits.taps(), k)) to.row(k)[x] = 128;
    }
  }
}

void filter(const uint8_t* base, ConstBytes taps, const uint8_t* classes,
            const std::array<const ClassTable*, 2>& tables, uint8_t* to) {
  for (int x = 0; x < taps.width; ++x) {
    const ClassTable& table = *tables[x & 1];
    int sum = table.bias[0][classes[x]] + 256 * table.bias[1][classes[x]];
    for (int k = 0; k < taps.height; ++k) sum += table.weights[k][classes[x]] * taps.row(k)[x];
    to[x] = clamp_u8(base[x] + (static_cast<int16_t>(sum) >> 6));
  }
}

void wiener(const GuidedRow& row, const WienerLimits& limits,
            const std::array<const ClassTable*, 2>& tables, uint8_t* to) {
  thread_local ByteBuffer lines;
  lines.resize(row.width, kWienerTaps + 1);
  const Bytes taps = lines.crop(0, 0, row.width, kWienerTaps);
  classify(row, limits, lines.row(kWienerTaps));
  wiener_taps(row, limits, taps);
  filter(row.own, taps, lines.row(kWienerTaps), tables, to);
}

/// The singular values of the gradient matrix are the roots of the eigenvalues of its square, so
/// their ratio of 4 or more is a test on xx, xy and yy that needs no root.
PaperClass class_of(int xx, int xy, int yy) {
  int trace = xx + yy;
  int axial = xx - yy;
  int diagonal = 2 * xy;
  for (const int shift : {8, 4, 2, 1}) {
    if (trace < (1024 << shift)) continue;
    trace >>= shift;
    axial >>= shift;
    diagonal >>= shift;
  }
  if (trace == 0 || 289 * (axial * axial + diagonal * diagonal) < 225 * trace * trace) {
    return kUndefined;
  }
  if (std::abs(axial) >= std::abs(diagonal)) return axial > 0 ? kVertical : kHorizontal;
  return diagonal > 0 ? kRising : kFalling;
}

void direct(const uint8_t* row, ptrdiff_t stride, uint8_t* classes, uint8_t* to, int width) {
  for (int x = 0; x < width; ++x) {
    int xx = 0;
    int xy = 0;
    int yy = 0;
    for (const ptrdiff_t corner : {-stride - 1, -stride + 1, stride - 1, stride + 1}) {
      const uint8_t* at = row + x + corner;
      const int gx = at[2] - at[-2];
      const int gy = at[2 * stride] - at[-2 * stride];
      xx += gx * gx;
      xy += gx * gy;
      yy += gy * gy;
    }
    const uint8_t* above = row + x - stride;
    const uint8_t* below = row + x + stride;
    const std::array<int, kPaperClasses> by_class{
        (above[-1] + above[1] + below[-1] + below[1] + 2) >> 2, mean(above[1], below[-1]),
        mean(above[0], below[0]), mean(above[-1], below[1]), mean(above[0], below[0])};
    classes[x] = class_of(xx, xy, yy);
    to[x] = by_class[classes[x]];
  }
}

void difference(const uint8_t* a, const uint8_t* b, uint8_t* to, int width) {
  for (int x = 0; x < width; ++x) to[x] = clamp_u8(128 + a[x] - b[x]);
}

void add_products(const int16_t* columns, int count, int length, double* sums) {
  for (int i = 0; i < count; ++i) {
    for (int j = 0; j <= i; ++j) {
      int32_t sum = 0;
      for (int k = 0; k < length; ++k) sum += columns[i * length + k] * columns[j * length + k];
      sums[i * count + j] += sum;
    }
  }
}

}  // namespace

template <>
const FusionKernels& plain_kernels<FusionKernels>() {
  static constexpr FusionKernels table{classify, wiener_taps, filter,      wiener,
                                       direct,   difference,  add_products};
  return table;
}

}  // namespace mvd
