#include "pixels/sampling/format.h"

#include <cmath>

#include "image/error.h"
#include "pixels/sampling/arrangement.h"

namespace mvd {
namespace {

bool within(float value, float least, float most) { return value >= least && value <= most; }

void validate_positions(const StreamFormat& format) {
  for (int view = 0; view < format.views; ++view) {
    const float position = format.positions[view];
    if (!within(position, -1000, 1000) ||
        (view > 0 && position - format.positions[view - 1] < 0.01F)) {
      throw InvalidInput(text("view ", view, " has position ", position,
                              "; positions must lie within 1000 of zero, and rise by at least "
                              "0.01 from left to right"));
    }
  }
}

void validate_scale(const StreamFormat& format) {
  const auto [across, down] = format.scale;
  const std::string scale = text("the scale is ", across, "/8 by ", down, "/8");
  if (std::min(across, down) < Scale::kLeast || std::max(across, down) > Scale::kWhole) {
    throw InvalidInput(text(scale, "; each must be from ", Scale::kLeast, "/8 to 8/8"));
  }
  if (format.layout != Layout::kFull || format.depth.view_mask != 0 || version_of(format) == 1) {
    throw InvalidInput(scale + ", which needs layout=full, no depth maps, and format-version=2");
  }
  const StreamFormat fused = fused_format(format);
  if (std::min(fused.width, fused.height) < kMinViewSize) {
    throw InvalidInput(text(scale, ", which leaves views of ", fused.width, "x", fused.height,
                            "; the least is ", kMinViewSize, " each way"));
  }
}

}  // namespace

StreamFormat fused_format(StreamFormat format) {
  if (format.scale == Scale()) return format;
  const auto scaled = [](int size, int eighths) {
    return round_up(ceil_div(size * eighths, Scale::kWhole), 2);
  };
  format.width = scaled(format.width, format.scale.across);
  format.height = scaled(format.height, format.scale.down);
  format.scale = {};
  return format;
}

const char* name(Layout layout) {
  constexpr std::array kNames{"full", "rows", "columns", "chessboard", "quarter", "mixed"};
  return kNames.at(static_cast<size_t>(layout));
}

const char* name(Packing packing) { return packing == Packing::kFrame ? "frame" : "alternate"; }

const char* name(FusionEffort effort) {
  constexpr std::array kNames{"auto", "full", "light", "brief"};
  return kNames.at(static_cast<size_t>(effort));
}

const char* name(Projection projection) {
  return projection == Projection::kVr180 ? "vr180" : "flat";
}

const char* name(DepthUnits units) {
  constexpr std::array kNames{"disparity", "millimetres", "mpeg"};
  return kNames.at(static_cast<size_t>(units));
}

double instants_a_second(const StreamFormat& format) {
  const Fraction rate = format.frame_rate;
  return rate.numerator > 0 ? 1.0 * rate.numerator / rate.denominator : 30;
}

void validate_depth(const StreamFormat& format) {
  const DepthFormat& depth = format.depth;
  if ((depth.view_mask >> format.views) != 0) {
    throw InvalidInput(text("a depth map belongs to none of the ", format.views, " views"));
  }
  if (depth.width < 2 || depth.height < 2 || depth.width > format.width ||
      depth.height > format.height) {
    throw InvalidInput(text("the depth maps are ", depth.width, "x", depth.height,
                            "; they must be from 2x2 to the size of a view, ", format.width, "x",
                            format.height));
  }
  if (!within(depth.disparity_scale, 1e-6F, 1e3F)) {
    throw InvalidInput(
        text("disparity-scale is ", depth.disparity_scale, "; it must be from 0.000001 to 1000"));
  }
  const int most_fine_bits = depth.samples == DepthSamples::kGray8 ? 0 : kExactFineBits;
  if (depth.fine_bits < 0 || depth.fine_bits > most_fine_bits) {
    throw InvalidInput(text("the depth maps have ", depth.fine_bits,
                            " fine bits; their sample type allows 0 to ", most_fine_bits));
  }
  for (const float value : depth.lens) {
    if (!within(value, 0, 1e6F))
      throw InvalidInput("centre-x, centre-y and focal-length-y must be from 0 to 1000000");
  }
  if (depth.units == DepthUnits::kDisparity) return;
  if (depth.units == DepthUnits::kMillimetres && depth.samples == DepthSamples::kGray8) {
    throw InvalidInput("depth in millimetres must be GRAY16, but the maps are GRAY8");
  }
  if ((format.views > 1 || !depth.apart) &&
      (format.camera.focal_length_px <= 0 || format.camera.baseline_mm <= 0)) {
    throw InvalidInput("this depth-format needs focal-length (pixels) and baseline (millimetres)");
  }
  if (!within(depth.z_near_mm, 1, 1e9F) ||
      !within(depth.z_far_mm, depth.z_near_mm * 1.001F, 1e9F)) {
    throw InvalidInput(text("z-near is ", depth.z_near_mm, " and z-far is ", depth.z_far_mm,
                            "; z-near must be at least 1 millimetre, and z-far beyond it"));
  }
}

void validate(const StreamFormat& format) {
  if (format.views < 1 || format.views > kMaxViews) {
    throw InvalidInput(text("there are ", format.views, " views; the limit is 1 to ", kMaxViews));
  }
  if (std::min(format.width, format.height) < kMinViewSize ||
      std::max(format.width, format.height) > kMaxViewSize) {
    throw InvalidInput(text("a view is ", format.width, "x", format.height, "; it must be from ",
                            kMinViewSize, "x", kMinViewSize, " to ", kMaxViewSize, "x",
                            kMaxViewSize));
  }
  if (format.frame_rate.numerator < 0 || format.frame_rate.denominator < 1 ||
      format.pixel_aspect.numerator < 1 || format.pixel_aspect.denominator < 1) {
    throw InvalidInput("the frame rate or the pixel aspect ratio is not a positive fraction");
  }
  if (!within(format.camera.focal_length_px, 0, 1e6F) ||
      !within(format.camera.baseline_mm, 0, 1e6F)) {
    throw InvalidInput("focal-length and baseline must be from 0 to 1000000");
  }
  validate_positions(format);
  if (format.scale != Scale()) validate_scale(format);
  if (format.depth.view_mask != 0) validate_depth(format);
  const Arrangement packed = arrange(format);
  if (std::max(packed.width, packed.height) > kMaxPackedSize) {
    throw InvalidInput(text("the packed picture would be ", packed.width, "x", packed.height,
                            ", past the limit of ", kMaxPackedSize,
                            " each way; use a smaller layout, or packing=alternate"));
  }
}

}  // namespace mvd
