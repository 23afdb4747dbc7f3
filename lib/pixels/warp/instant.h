// The views of one moment, between warping and fusion.
#pragma once

#include <memory>

#include "pixels/sampling/arrangement.h"
#include "pixels/warp/warp.h"

namespace mvd {

/// Side 0 is a view's left neighbour, side 1 its right.
constexpr int neighbour_of(int view, int side) { return view + 2 * side - 1; }
constexpr bool has_neighbour(int view, int side, int views) {
  return neighbour_of(view, side) >= 0 && neighbour_of(view, side) < views;
}

/// The shape of the scene. It outlives the instant, for those who want depth or other viewpoints.
struct Geometry {
  StreamFormat format;
  bool has_fields = false;
  std::array<std::array<Field, 2>, kMaxViews> fields;  ///< By view and side.
  /// The maps that were sent, at their own size, as depth codes (see depth/units.h).
  std::array<PlaneBuffer<uint16_t>, kMaxViews> depth;
};

/// How much a fusion method needs to be given.
struct Preparation {
  bool matches = false;
  int guided_planes = 0;
  bool warped_luma = false;
  /// So many planes get their borders. The rest may be left in the decoded pictures.
  int filtered_planes = kPlanes;
};

struct InstantView {
  ConstPicture samples;        ///< After interpolation.
  PictureBuffer interpolated;  ///< The same with borders, for `Instant::bordered_planes`.
  TileGrades grades;           ///< Where luma is filtered or matched.
  std::array<Guide, kPlanes> guides;
  std::array<ByteBuffer, 2> warped_luma;  ///< By side.
};

struct Instant {
  Arrangement arrangement;
  int bordered_planes = kPlanes;
  std::array<InstantView, kMaxViews> views;
  std::shared_ptr<const Geometry> geometry;

  const StreamFormat& format() const { return geometry->format; }
};

}  // namespace mvd
