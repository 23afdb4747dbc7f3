// Semi-global matching of two rectified planes, along six paths.
#pragma once

#include "image/buffer.h"
#include "image/workers.h"
#include "pixels/disparity/kernels.h"

namespace mvd {

/// Disparities from `least` to `most`, in pixels: x_right = x_left - disparity.
struct DisparityRange {
  int least = 0;
  int most = 0;
};

/// The disparity of every sample of one plane.
struct Matches {
  PlaneBuffer<int16_t> disparity_q4;  ///< An occluded sample has that of its background.
  ByteBuffer occluded;                ///< 1 where the other plane does not show the sample.
};

class Matcher {
 public:
  /// The planes are of one size and have their borders. At most kMostLevels disparities are tried.
  void match(ConstBytes left, ConstBytes right, DisparityRange range, Workers& workers);

  /// Side 0 is the left plane's.
  const Matches& matches(int side) const { return matches_[side]; }

 private:
  void describe(ConstBytes left, ConstBytes right, Workers& workers);
  void sweep(int direction);
  void decide_row(int y);
  uint8_t* sums(int direction, int y);

  int width_ = 0;
  int height_ = 0;
  int least_ = 0;
  int levels_ = 0;
  int margin_ = 0;  // Columns beside the features, so that every level can be read.
  std::array<std::array<ByteBuffer, kMatchFeatures>, 2> features_;
  ByteBuffer limits_;  // Row 0: the cost cap. Row 1: 255 outside the picture. Row 2: zeros.
  std::array<std::array<ByteBuffer, kMatchPaths>, 2> paths_;
  std::array<Memory, 2> room_for_sums_;
  std::array<uint8_t*, 2> sums_{};
  std::array<PlaneBuffer<int16_t>, 2> unfiltered_;
  std::array<Matches, 2> matches_;
};

}  // namespace mvd
