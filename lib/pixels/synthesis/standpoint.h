// Where a viewer stands on the cameras' line, and so which views a window shows.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "pixels/synthesis/pair_disparity.h"

namespace mvd {

class Standpoint {
 public:
  enum class Eyes : uint8_t { kAll, kPair, kLeft, kRight };

  /// Of the one eye that is shown, or of a pair's left.
  void go_to(double position) {
    *this = {};
    position_ = position;
  }
  void go_to_camera(int view) {
    *this = {};
    camera_ = view;
  }
  /// By so many spacings of the cameras.
  void move(double spacings) { moved_ += spacings; }

  /// The positions to show; none for the stream's own views. It keeps the viewer where what no
  /// camera saw is still small.
  std::vector<double> positions(const StreamFormat& format, Eyes eyes) {
    const bool is_lone = format.views == 1;
    const bool has_moved = position_ || camera_ || moved_ != 0;
    if ((is_lone && format.depth.view_mask == 0) || (eyes == Eyes::kAll && !has_moved)) return {};
    const bool is_pair = eyes == Eyes::kPair || (eyes == Eyes::kAll && format.views == 2);
    const int usual = std::max(format.views / 2 - 1, 0) + (eyes == Eyes::kRight ? 1 : 0);
    double start = format.positions[std::min(camera_.value_or(usual), format.views - 1)];
    start = position_.value_or(is_lone && is_pair ? start - 0.5 : start);
    const double beyond = is_lone ? 1 : 0.5;
    const double first = format.positions[0];
    const double last = format.positions[format.views - 1];
    const double place = std::clamp(start + moved_ * spacing_at(format, start),
                                    first - beyond * spacing_at(format, first),
                                    last + (beyond - (is_pair ? 1 : 0)) * spacing_at(format, last));
    if (has_moved) go_to(place);
    if (is_pair) return {place, place + spacing_at(format, place)};
    return {place};
  }

 private:
  std::optional<double> position_;
  std::optional<int> camera_;
  double moved_ = 0;
};

}  // namespace mvd
