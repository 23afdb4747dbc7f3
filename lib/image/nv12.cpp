#include "image/nv12.h"

namespace mvd {

void split_chroma(ConstBytes pairs, const Picture& out) {
  const int width = out[1].width;
  for (int y = 0; y < out[1].height; ++y) {
    const uint8_t* __restrict from = pairs.row(y);
    uint8_t* __restrict u = out[1].row(y);
    uint8_t* __restrict v = out[2].row(y);
    for (ptrdiff_t x = 0; x < width; ++x) {
      u[x] = from[2 * x];
      v[x] = from[2 * x + 1];
    }
  }
}

void join_chroma(const ConstPicture& picture, Bytes pairs) {
  const int width = picture[1].width;
  for (int y = 0; y < picture[1].height; ++y) {
    const uint8_t* __restrict u = picture[1].row(y);
    const uint8_t* __restrict v = picture[2].row(y);
    uint8_t* __restrict to = pairs.row(y);
    for (ptrdiff_t x = 0; x < width; ++x) {
      to[2 * x] = u[x];
      to[2 * x + 1] = v[x];
    }
  }
}

}  // namespace mvd
