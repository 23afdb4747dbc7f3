// One view's depth as users keep it: the map that was sent, or else an estimate.
#pragma once

#include <vector>

#include "pixels/depth/exporter.h"

namespace mvd {

struct DepthImage {
  /// In millimetres, but for the disparity of a rig that is not known. 0 is unknown.
  float distance(uint16_t value) const;
  bool knows_rig() const {
    return format.camera.focal_length_px > 0 && format.camera.baseline_mm > 0;
  }
  int width() const { return format.depth.width; }
  int height() const { return format.depth.height; }

  StreamFormat format;           ///< Its `depth` describes the values.
  std::vector<uint16_t> values;  ///< By rows, with no padding.
};

/// An estimate is in millimetres where the stream states its cameras, and else in sixteenths of a
/// pixel. `views` are the restored ones. Throws InvalidInput for a view that has no depth to give.
DepthImage depth_image_of(const Geometry& geometry, const ConstPicture& views, int view,
                          int match_width, DepthExporter& exporter, Workers& workers);

/// Which of `from` samples is nearest to sample `index` of `to`.
constexpr int nearest_sample(int index, int to, int from) {
  return static_cast<int>((2 * int64_t{index} + 1) * from / (2 * int64_t{to}));
}

}  // namespace mvd
