// What the receiver's elements hand to each other. ddfufuse hands on a Geometry.
#pragma once

#include "link/recipe.h"
#include "stream/access_unit.h"

namespace mvd::gst {

/// From etaparse, through the decoder, to mvdwarp.
struct CodedPicture {
  std::shared_ptr<const Recipe> recipe;  ///< Null in an ordinary stream.
  PictureTag tag;
};

/// For a decoder that drops metas, mvdwarp asks upstream with a custom query of this name. It gives
/// the picture's "pts", and gets a "buffer" that carries the cargo.
constexpr const char* kCargoQuery = "mvd-cargo";

/// From mvdwarp to ddfufuse, on an empty buffer.
struct WarpedInstant {
  std::shared_ptr<const Recipe> recipe;
  std::shared_ptr<const Instant> instant;
};

constexpr const char* kWarpedCaps = "video/x-mvd-warped";
/// Ordinary streams pass as raw video.
constexpr const char* kWarpedOrRawCaps = "video/x-mvd-warped; video/x-raw";

}  // namespace mvd::gst
