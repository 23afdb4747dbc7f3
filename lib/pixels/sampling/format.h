// What a stream holds. It is sent with every keyframe, and all geometry follows from it.
#pragma once

#include <array>
#include <cstdint>

namespace mvd {

constexpr int kMaxViews = 8;
constexpr int kMinViewSize = 16;
constexpr int kMaxViewSize = 8192;
constexpr int kMaxPackedSize = 16384;
/// With this many fine bits, 16-bit depth values are sent as they are.
constexpr int kExactFineBits = 8;

enum class Layout : uint8_t { kFull, kRows, kColumns, kChessboard, kQuarter, kMixed };
enum class Packing : uint8_t { kFrame, kAlternate };
enum class DepthLayout : uint8_t { kFull, kRows, kQuarter };
enum class DepthUnits : uint8_t { kDisparity, kMillimetres, kMpeg };
enum class DepthSamples : uint8_t { kGray8, kGray16Little, kGray16Big };

/// How closely views are matched, warped and filtered. Version 1 of the format cannot state it.
enum class FusionEffort : uint8_t { kBySize, kFull, kLight, kBrief };

/// What a view shows. VR180 is the half of a sphere that is ahead, by longitude and latitude.
enum class Projection : uint8_t { kFlat, kVr180 };

/// The size at which views are coded and fused, in eighths of their own.
struct Scale {
  static constexpr int kWhole = 8;
  static constexpr int kLeast = 2;

  int across = kWhole;
  int down = kWhole;

  double area() const { return 1.0 * across * down / (kWhole * kWhole); }
  bool operator==(const Scale&) const = default;
};

const char* name(Layout layout);
const char* name(Packing packing);
const char* name(DepthUnits units);
const char* name(Projection projection);
/// FusionEffort::kBySize is "auto".
const char* name(FusionEffort effort);

struct Fraction {
  int numerator = 0;
  int denominator = 1;
  bool operator==(const Fraction&) const = default;
};

/// Code points of ITU-T H.273; 2 is "unspecified".
struct Colour {
  uint8_t primaries = 2;
  uint8_t transfer = 2;
  uint8_t matrix = 2;
  bool full_range = false;
  bool operator==(const Colour&) const = default;
};

/// Zero where not known.
struct Camera {
  float focal_length_px = 0;
  float baseline_mm = 0;  ///< Between positions that are 1 apart.
  bool operator==(const Camera&) const = default;
};

struct DepthFormat {
  uint8_t view_mask = 0;  ///< Bit k is set if view k has a map.
  int width = 0;          ///< At most the view's.
  int height = 0;
  DepthLayout layout = DepthLayout::kFull;
  DepthUnits units = DepthUnits::kDisparity;
  DepthSamples samples = DepthSamples::kGray8;
  int fine_bits = 0;  ///< The precision that a second tile adds to 16-bit maps; 0 if there is none.
  float disparity_scale = 1;
  float z_near_mm = 0;
  float z_far_mm = 0;
  // These need version 3.
  bool apart = false;  ///< Holes, range and corrections go beside the tiles, in a note.
  /// For point clouds, in pixels of a view: the principal point, and the focal length down the
  /// picture. 0 stands for the middle, and for the camera's focal length.
  std::array<float, 3> lens{};

  bool has(int view) const { return ((view_mask >> view) & 1) != 0; }
  bool operator==(const DepthFormat&) const = default;
};

/// Keeps only the numbers that `units` have a use for.
inline void set_depth_units(DepthFormat& depth, DepthUnits units, float disparity_scale,
                            float z_near_mm, float z_far_mm) {
  depth.units = units;
  if (units == DepthUnits::kDisparity) {
    depth.disparity_scale = disparity_scale;
  } else {
    depth.z_near_mm = z_near_mm;
    depth.z_far_mm = z_far_mm;
  }
}

struct StreamFormat {
  int views = 2;
  int width = 0;  ///< Of one view.
  int height = 0;
  Layout layout = Layout::kRows;
  Packing packing = Packing::kFrame;
  Fraction frame_rate;  ///< Instants a second; 0/1 if variable.
  Fraction pixel_aspect{1, 1};
  Colour colour;
  /// Where each camera stands on the line, rising from left to right.
  std::array<float, kMaxViews> positions{0, 1, 2, 3, 4, 5, 6, 7};
  Camera camera;
  DepthFormat depth;
  // These two need version 2.
  FusionEffort effort = FusionEffort::kBySize;
  Scale scale{};  ///< Only with Layout::kFull, and no depth.
  /// It needs no version, since a receiver that does not know it passes over it.
  Projection projection = Projection::kFlat;

  bool operator==(const StreamFormat&) const = default;
};

/// `depth.lens`, with what its zeros stand for.
inline std::array<float, 3> lens_of(const StreamFormat& format) {
  const auto [x, y, focal_length] = format.depth.lens;
  return {x > 0 ? x : static_cast<float>(format.width - 1) / 2,
          y > 0 ? y : static_cast<float>(format.height - 1) / 2,
          focal_length > 0 ? focal_length : format.camera.focal_length_px};
}

inline int version_of(const StreamFormat& format) {
  return format.depth.apart ? 3 : format.effort == FusionEffort::kBySize ? 1 : 2;
}
/// Time counts for most in large views, and their rows differ least.
constexpr bool is_large(int width, int height) { return width * height > 1500000; }
inline bool is_brief(const StreamFormat& format) {
  return format.effort == FusionEffort::kBySize ? is_large(format.width, format.height)
                                                : format.effort == FusionEffort::kBrief;
}
/// The format that all stages between the two scalers work with.
StreamFormat fused_format(StreamFormat format);

/// 30 where the rate is not known.
double instants_a_second(const StreamFormat& format);

/// Throws InvalidInput, naming the field and the limit, unless every stage can work with `format`.
void validate(const StreamFormat& format);
/// The part of `validate` that concerns the depth maps.
void validate_depth(const StreamFormat& format);

}  // namespace mvd
