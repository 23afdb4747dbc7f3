// NV12, which hardware codecs and x264 keep their pictures in: U and V take turns in one plane.
#pragma once

#include "image/plane.h"

namespace mvd {

/// The width of `pairs` is not read.
void split_chroma(ConstBytes pairs, const Picture& out);
void join_chroma(const ConstPicture& picture, Bytes pairs);

}  // namespace mvd
