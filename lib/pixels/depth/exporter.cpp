#include "pixels/depth/exporter.h"

#include "image/error.h"
#include "pixels/depth/units.h"

namespace mvd {
namespace {

constexpr int kStripRows = 64;

}  // namespace

void export_sent_depth(const Geometry& geometry, int view, Bytes to, Workers& workers) {
  const DepthScale scale(geometry.format);
  workers.run_rows(to.height, kStripRows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y)
      scale.decode(geometry.depth[view].row(y), to.row(y), to.width);
  });
}

DepthFormat estimate_format(const StreamFormat& format, int view, DepthSamples samples,
                            DepthUnits units, float disparity_scale) {
  const bool is_narrow = samples == DepthSamples::kGray8;
  const float usual_scale = is_narrow ? 1 : 1.0F / 16;
  return {.view_mask = static_cast<uint8_t>(1 << view),
          .width = format.width,
          .height = format.height,
          .units = units,
          .samples = samples,
          .fine_bits = is_narrow ? 0 : kExactFineBits,
          .disparity_scale = disparity_scale > 0 ? disparity_scale : usual_scale,
          .z_near_mm = 1,
          .z_far_mm = UINT16_MAX};
}

void DepthExporter::export_estimate(const Geometry& geometry, const StreamFormat& format,
                                    const ConstPicture& views, int view, int match_width, Bytes to,
                                    Workers& workers) {
  if (format.views < 2) {
    throw InvalidInput("no depth was sent, and it cannot be estimated from the only view");
  }
  // Views share an estimate two by two; which two depends on nothing but the view.
  const int left = std::min(view & ~1, format.views - 2);
  if (estimated_pair_ != left) {
    estimator_.estimate(geometry, views, left, match_width, workers);
    estimated_pair_ = left;
  }
  const DepthScale scale(format);
  const float distance = format.positions[left + 1] - format.positions[left];
  workers.run_rows(to.height, kStripRows, [&](int begin, int end) {
    thread_local PlaneBuffer<int16_t> disparity;
    thread_local CodeBuffer codes;
    disparity.resize(to.width, 1);
    codes.resize(to.width, 1);
    for (int y = begin; y < end; ++y) {
      estimator_.read_row(view - left, y, to.width, to.height, disparity.data);
      scale.from_disparity_q4(disparity.data, distance, codes.data, to.width);
      scale.decode(codes.data, to.row(y), to.width);
    }
  });
}

}  // namespace mvd
