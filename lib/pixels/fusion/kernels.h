// Row kernels of the classed filters. All but `add_products` are padded (see image/buffer.h), and
// read up to three samples around a row.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "image/dispatch.h"
#include "image/plane.h"

namespace mvd {

constexpr int kClasses = 16;
constexpr int kFlatClass = 15;
constexpr int kWienerTaps = 13;

struct Offset {
  int dx;
  int dy;
};
/// Taps 0 to 7: the view at plus and minus these, less twice its centre.
constexpr std::array<Offset, 8> kOwnPairs{
    {{1, 0}, {0, 1}, {1, 1}, {1, -1}, {2, 0}, {0, 2}, {3, 0}, {0, 3}}};
/// Taps 8 to 10: the guide's detail at plus and minus these. Tap 11 is its centre, 12 its mean.
constexpr std::array<Offset, 3> kDetailPairs{{{1, 0}, {0, 1}, {0, 2}}};
/// Direction k is judged across plus and minus kOwnPairs[k], here and at plus and minus these.
constexpr std::array<Offset, 4> kBesideDirection{{{0, 1}, {1, 0}, {1, 0}, {1, 0}}};

/// The taps of a filter, a bit for each.
constexpr unsigned taps_of(bool brief, bool alone) {
  return (brief ? 0b0'1010'0011'1111 : 0b1'1111'1111'1111) & (alone ? 0b1111'1111 : ~0U);
}
constexpr bool has_tap(unsigned taps, int k) { return (taps >> k & 1) != 0; }

/// One row of a view and of its guide. Both planes have this stride.
struct GuidedRow {
  const uint8_t* own;
  const uint8_t* detail;
  const uint8_t* context;
  ptrdiff_t stride;
  int width;
};

struct WienerLimits {
  uint8_t flat;                   ///< Activity below this has no direction.
  std::array<uint8_t, 2> misfit;  ///< Where the second and the third level of agreement begin.
  uint8_t own_clip;               ///< On each difference; at most 63.
  uint8_t detail_clip;            ///< The same.
  /// Judges each sample without those beside it, and has fewer taps.
  bool brief = false;
  /// The guide counts for nothing: `misfit` must be zero.
  bool alone = false;

  /// The others are taken as zero.
  unsigned taps() const { return taps_of(brief, alone); }
};

/// The weights of all classes, in 64ths, for the samples of one column parity.
struct ClassTable {
  std::array<std::array<int8_t, kClasses>, kWienerTaps> weights;
  /// The low and the high bytes of 32 - 128 * (the sum of a class's weights).
  std::array<std::array<uint8_t, kClasses>, 2> bias;
};

/// The five classes of the published method.
enum PaperClass : uint8_t { kHorizontal, kRising, kVertical, kFalling, kUndefined, kPaperClasses };

struct FusionKernels {
  /// 3 * direction + agreement, or kFlatClass. Direction 4 is "none stands out".
  void (*classify)(const GuidedRow& row, const WienerLimits& limits, uint8_t* classes);
  /// Row k of `to` becomes 128 + tap k.
  void (*wiener_taps)(const GuidedRow& row, const WienerLimits& limits, Bytes to);
  /// to = base + the sum of weight * (tap - 128) / 64, over the rows of `taps`; that sum wraps at
  /// 16 bits. `tables` are for even and for odd columns.
  void (*filter)(const uint8_t* base, ConstBytes taps, const uint8_t* classes,
                 const std::array<const ClassTable*, 2>& tables, uint8_t* to);
  /// The three above in one pass. It writes exactly `row.width` samples. The weights of taps that
  /// `limits` leaves out must be zero.
  void (*wiener)(const GuidedRow& row, const WienerLimits& limits,
                 const std::array<const ClassTable*, 2>& tables, uint8_t* to);
  /// For a dropped row: each sample's PaperClass by principal components, and its interpolation.
  void (*direct)(const uint8_t* row, ptrdiff_t stride, uint8_t* classes, uint8_t* to, int width);
  /// to = 128 + a - b, saturated.
  void (*difference)(const uint8_t* a, const uint8_t* b, uint8_t* to, int width);
  /// Adds the dot product of columns i and j <= i to sums[i * count + j]. `length` is a multiple of
  /// 32, and at most 1024.
  void (*add_products)(const int16_t* columns, int count, int length, double* sums);
};
MVD_DECLARE_KERNELS(FusionKernels);

}  // namespace mvd
