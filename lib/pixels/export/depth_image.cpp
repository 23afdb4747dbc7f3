#include "pixels/export/depth_image.h"

#include "image/error.h"
#include "pixels/depth/units.h"

namespace mvd {

float DepthImage::distance(uint16_t value) const {
  const DepthFormat& depth = format.depth;
  const auto number = static_cast<float>(value);
  if (depth.units == DepthUnits::kMpeg) {
    const float share = number / (depth.samples == DepthSamples::kGray8 ? 255.0F : 65535.0F);
    return 1 / (share / depth.z_near_mm + (1 - share) / depth.z_far_mm);
  }
  if (depth.units != DepthUnits::kDisparity || value == 0) return number;
  const float rig = knows_rig() ? format.camera.focal_length_px * format.camera.baseline_mm : 1;
  return rig / depth.disparity_scale / number;
}

DepthImage depth_image_of(const Geometry& geometry, const ConstPicture& views, int view,
                          int match_width, DepthExporter& exporter, Workers& workers) {
  DepthImage image{geometry.format, {}};
  StreamFormat& format = image.format;
  if (view >= format.views)
    throw InvalidInput(
        text("the view is ", view, ", but the stream's are 0 to ", format.views - 1));
  if (format.depth.view_mask == 0) {
    if (format.views == 1) {
      throw InvalidInput(
          "the stream has no depth, and none can be estimated from its only view; give the sender "
          "--depth");
    }
    format.depth =
        estimate_format(format, view, DepthSamples::kGray16Little,
                        image.knows_rig() ? DepthUnits::kMillimetres : DepthUnits::kDisparity, 0);
    validate_depth(format);
  }
  const int size = bytes_per_sample(format.depth.samples);
  image.values.resize(size_t{1} * image.width() * image.height());
  std::vector<uint8_t> samples(size * image.values.size());
  const Bytes map{samples.data(), ptrdiff_t{size} * image.width(), image.width(), image.height()};
  if (geometry.format.depth.has(view)) {
    export_sent_depth(geometry, view, map, workers);
  } else {
    exporter.next_instant();
    exporter.export_estimate(geometry, format, views, view, match_width, map, workers);
  }
  const size_t high = format.depth.samples == DepthSamples::kGray16Big ? 0 : 1;
  for (size_t k = 0; k < image.values.size(); ++k)
    image.values[k] =
        size == 1 ? samples[k] : samples[2 * k + high] << 8 | samples[2 * k + 1 - high];
  return image;
}

}  // namespace mvd
