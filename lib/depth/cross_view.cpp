#include "depth/cross_view.h"

#include <cmath>

namespace mvd {

void CrossView::look(const DepthScale& scale, const uint16_t* row, int width, float distance) {
  scale_ = &scale;
  row_ = row;
  width_ = width;
  distance_ = distance;
}

void CrossView::project(uint16_t* seen) {
  disparity_q4_.resize(width_, 1);
  const int16_t* disparity = disparity_q4_.data;
  scale_->to_disparity_q4(row_, std::abs(distance_), disparity_q4_.data, width_);
  const uint16_t* row = row_;
  const auto width = static_cast<unsigned>(width_);
  const auto land = [=](int x, int shift_q4) {
    const auto here = static_cast<unsigned>(x + ((shift_q4 + 8) >> 4));
    if (here < width) seen[here] = std::max(seen[here], row[x]);
  };
  if (distance_ > 0) {
#pragma GCC unroll 4
    for (int x = 0; x < width_; ++x) land(x, disparity[x]);
  } else {
#pragma GCC unroll 4
    for (int x = 0; x < width_; ++x) land(x, -disparity[x]);
  }
}

int CrossView::evidence(int x, uint16_t code, int tolerance) const {
  int16_t disparity_q4 = 0;
  scale_->to_disparity_q4(&code, std::abs(distance_), &disparity_q4, 1);
  const int there_q4 = 16 * x + (distance_ > 0 ? -disparity_q4 : disparity_q4);
  const auto verdict = [&](int there) {
    if (there < 0 || there >= width_ || row_[there] == 0) return 0;
    const int nearer = row_[there] - code;
    return nearer > tolerance ? 0 : nearer < -tolerance ? -1 : 1;
  };
  const int part = there_q4 & 15;
  return (16 - part) * verdict(there_q4 >> 4) + part * verdict((there_q4 >> 4) + 1);
}

}  // namespace mvd
