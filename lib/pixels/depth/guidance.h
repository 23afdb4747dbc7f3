// What the steps of depth restoration share.
#pragma once

#include <cstdlib>
#include <cstring>

#include "pixels/depth/units.h"

namespace mvd {

/// A view's colours, looked up by the coordinates of its depth map.
class TextureGuide {
 public:
  using Colour = std::array<int, kPlanes>;

  TextureGuide(const ConstPicture& view, const DepthFormat& depth)
      : view_(view),
        across_q16_((int64_t{view.width()} << 16) / depth.width),
        down_q16_((int64_t{view.height()} << 16) / depth.height) {}

  Colour at(int x, int y) const {
    const int column =
        std::clamp<int>((x * across_q16_ + across_q16_ / 2) >> 16, 0, view_.width() - 1);
    const int row = std::clamp<int>((y * down_q16_ + down_q16_ / 2) >> 16, 0, view_.height() - 1);
    return {view_[0].row(row)[column], view_[1].row(row / 2)[column / 2],
            view_[2].row(row / 2)[column / 2]};
  }
  static int distance(const Colour& a, const Colour& b) {
    return std::abs(a[0] - b[0]) + std::abs(a[1] - b[1]) + std::abs(a[2] - b[2]);
  }

 private:
  ConstPicture view_;
  int64_t across_q16_;
  int64_t down_q16_;
};

/// Differences between codes.
struct Tolerances {
  int surface;  ///< Neighbours that differ by no more lie on one surface.
  int noise;    ///< What coding may have done to a smooth surface.
  int edge;     ///< Neighbours that differ by more lie at an edge that coding may have blurred.
  /// Where the sender corrects maps, only a sample that is this far from both surfaces is moved,
  /// and by a quicker rule. Else 0.
  int floating;
};

/// Calls `visit(x)` for each flag that is 255. Few are.
template <class Visit>
void for_each_doubt(const uint8_t* flags, int width, const Visit& visit) {
  for (int x = 0; x < width; ++x) {
    const void* next = std::memchr(flags + x, 255, width - x);
    if (next == nullptr) return;
    x = static_cast<int>(static_cast<const uint8_t*>(next) - flags);
    visit(x);
  }
}

}  // namespace mvd
