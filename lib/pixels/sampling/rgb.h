// Between I420 and pixels of three bytes, rounded to the nearest. GStreamer's converter rounds
// down, which darkens a picture by some four codes on its way there and back.
#pragma once

#include "image/plane.h"
#include "pixels/sampling/format.h"

namespace mvd {

/// Its width is in pixels, and its stride in bytes.
template <class T>
struct RgbPlane : Plane<T> {
  bool is_bgr = false;
};

/// To BT.709, in the limited range. Each sample of chroma is the mean of its four pixels.
void rgb_to_i420(const RgbPlane<const uint8_t>& from, const Picture& to);
/// The same to any colours, from pixels with a fourth byte that is not read.
void rgbx_to_i420(const RgbPlane<const uint8_t>& from, const Colour& colour, const Picture& to);
/// A matrix that is not known counts as BT.709.
void i420_to_rgb(const ConstPicture& from, const Colour& colour, const RgbPlane<uint8_t>& to);
/// In the full range.
void luma_to_grey(ConstBytes luma, const Colour& colour, Bytes to);

}  // namespace mvd
