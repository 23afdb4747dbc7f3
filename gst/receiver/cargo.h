// What the receiver's elements hand to each other as cargo: a Label from etaparse through the
// decoder to mvdwarp, a WarpedInstant from there to ddfufuse, and a Geometry after that.
#pragma once

namespace mvd::gst {

/// For a decoder that drops metas, mvdwarp asks upstream with a custom query of this name. It gives
/// the picture's "pts", and gets a "buffer" that carries the cargo. With no "pts", it only
/// learns that there is an etaparse.
constexpr const char* kCargoQuery = "mvd-cargo";

/// ddfufuse tells mvdwarp whether it is to show "matches", with an upstream event of this name.
constexpr const char* kShowEvent = "mvd-show";

constexpr const char* kWarpedCaps = "video/x-mvd-warped";
/// Ordinary streams pass as raw video.
constexpr const char* kWarpedOrRawCaps = "video/x-mvd-warped; video/x-raw";

}  // namespace mvd::gst
