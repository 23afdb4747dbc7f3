#include "pixels/depth/cross_view.h"

#include <cmath>

#include "pixels/depth/kernels.h"

namespace mvd {

void CrossView::look(const DepthScale& scale, const uint16_t* row, int width, float distance) {
  scale_ = &scale;
  row_ = row;
  width_ = width;
  distance_ = distance;
}

void CrossView::project(uint16_t* seen) {
  disparity_q4_.resize(width_, 1);
  scale_->to_disparity_q4(row_, std::abs(distance_), disparity_q4_.data, width_);
  kernels<DepthKernels>().project(row_, disparity_q4_.data, distance_ > 0, seen, width_);
}

void project_all(std::span<CrossView> neighbours, uint16_t* seen, int width) {
  thread_local CodeBuffer other;
  if (neighbours.empty()) {
    std::fill_n(seen, width, 0);
    return;
  }
  neighbours.front().project(seen);
  for (CrossView& neighbour : neighbours.subspan(1)) {
    other.resize(width, 1);
    uint16_t* more = other.data;
    neighbour.project(more);
    for (int x = 0; x < width; ++x) seen[x] = std::max(seen[x], more[x]);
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
