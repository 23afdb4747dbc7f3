#include "pixels/export/painter.h"

#include <cmath>

namespace mvd {
namespace {

constexpr float kFollowing = 0.05F;
/// Of the logarithm, so that a flat wall's noise does not get every colour.
constexpr float kLeastSpan = 0.2F;
constexpr size_t kSampleStep = 13;
/// Of the samples, at each end, which the range leaves out.
constexpr double kOutliers = 0.02;

/// The ramp of the page's shader.
std::array<uint8_t, 3> shade(float nearness) {
  const auto channel = [nearness](float peak) {
    return static_cast<uint8_t>(255 *
                                std::clamp(1.5F - std::abs(3.5F * nearness - peak), 0.1F, 1.0F));
  };
  return {channel(2.75F), channel(1.75F), channel(0.75F)};
}

}  // namespace

void DepthPainter::follow(const DepthImage& depth) {
  std::vector<float> some;
  for (size_t k = 0; k < depth.values.size(); k += kSampleStep) {
    if (const float distance = depth.distance(depth.values[k]); distance > 0)
      some.push_back(distance);
  }
  if (some.empty()) return;
  const auto level_at = [&](double share) {
    const auto place = some.begin() + std::lround(share * static_cast<double>(some.size() - 1));
    std::nth_element(some.begin(), place, some.end());
    return std::log(*place);
  };
  const std::pair now{level_at(kOutliers), level_at(1 - kOutliers)};
  const auto [near, far] = range_.value_or(now);
  range_ = {std::lerp(near, now.first, kFollowing), std::lerp(far, now.second, kFollowing)};
}

void DepthPainter::paint(const DepthImage& depth, Bytes rgb) {
  follow(depth);
  const auto [near, far] = range_.value_or(std::pair(0.0F, 0.0F));
  const float middle = (near + far) / 2;
  const float span = std::max(far - near, kLeastSpan);
  std::vector<std::array<uint8_t, 3>> shades(
      *std::max_element(depth.values.begin(), depth.values.end()) + 1);
  for (size_t value = 0; value < shades.size(); ++value) {
    if (const float distance = depth.distance(value); distance > 0)
      shades[value] = shade(std::clamp(0.5F - (std::log(distance) - middle) / span, 0.0F, 1.0F));
  }
  std::vector<int> columns(rgb.width);
  for (int x = 0; x < rgb.width; ++x) columns[x] = nearest_sample(x, rgb.width, depth.width());
  for (int y = 0; y < rgb.height; ++y) {
    const uint16_t* row =
        &depth.values[size_t{1} * nearest_sample(y, rgb.height, depth.height()) * depth.width()];
    uint8_t* out = rgb.row(y);
    for (const int column : columns) out = std::copy_n(shades[row[column]].begin(), 3, out);
  }
}

}  // namespace mvd
