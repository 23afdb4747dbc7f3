// Brings a view to the range and the matrix of another. GStreamer's converter ignores the range.
#pragma once

#include "image/buffer.h"
#include "pixels/sampling/format.h"

namespace mvd {

/// A matrix that is not known counts as the same as any other.
bool needs_recolouring(const Colour& from, const Colour& to);

class Recolourer {
 public:
  /// The result holds until the next call.
  ConstPicture convert(const ConstPicture& picture, const Colour& from, const Colour& to);

 private:
  std::array<ByteBuffer, kPlanes> planes_;
};

}  // namespace mvd
