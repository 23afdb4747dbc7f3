// Row kernels of view synthesis. All are padded (see image/buffer.h).
//
// Disparities are those between the two source views, in sixteenths of a pixel, and at most
// kMostDisparityQ4 in size. A source's `travel_q14` is how far a point moves, on its way from that
// source to the new view, for each pixel of disparity.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "image/dispatch.h"

namespace mvd {

constexpr int16_t kNothing = -32768;  ///< The disparity of a place where no point landed.
constexpr int kWholeShare = 64;
constexpr uint8_t kHoleShare = 255;  ///< Neither source shows the sample.
constexpr int kSameSurfaceQ4 = 24;
constexpr int kEdgeQ4 = 48;

constexpr int travel_q4(int disparity_q4, int travel_q14) {
  return (disparity_q4 * travel_q14 + 8192) >> 14;
}

/// What each source brings to one row of the new view.
struct Landings {
  std::array<const int16_t*, 2> disparity_q4;  ///< With one sample of border.
  std::array<int, 2> travel_q14;
  int share;  ///< The second source's, where both show one surface.
};

/// Where each sample of the row comes from.
struct Origins {
  int16_t* disparity_q4;
  std::array<int16_t*, 2> shift_q3;  ///< To the right, in each source.
  uint8_t* share;                    ///< The second source's, or kHoleShare.
};

struct SynthesisKernels {
  /// Moves the middle row to the new view. Nearer surfaces are first grown by one sample, so that
  /// the mixed colours of an outline go with the object and leave no halo on the background. Reads
  /// one sample around, and writes two.
  void (*land)(const std::array<const int16_t*, 3>& rows, int travel_q14, int16_t* landed,
               int width);
  /// to[x] = from[2 x], and halved if `halves`, rounding up.
  void (*thin)(const int16_t* from, bool halves, int16_t* to, int width);
  /// Closes cracks of one sample, and takes the nearer source, or both where they agree.
  void (*choose)(const Landings& from, const Origins& to, int width);
  /// to[x] = `from` at x + shift_q3[x] / 8, by cubic convolution. `from` has its border.
  void (*sample)(const uint8_t* from, const int16_t* shift_q3, uint8_t* to, int width);
  /// Moves `first` towards `second` by share / kWholeShare, at most all the way.
  void (*blend)(uint8_t* first, const uint8_t* second, const uint8_t* share, int width);
  /// The middle row, blurred where the 3x3 disparities span an edge: a camera would have mixed the
  /// colours there. Reads one sample around.
  void (*soften)(const std::array<const uint8_t*, 3>& rows,
                 const std::array<const int16_t*, 3>& disparity_q4, uint8_t* to, int width);
};
MVD_DECLARE_KERNELS(SynthesisKernels);

}  // namespace mvd
