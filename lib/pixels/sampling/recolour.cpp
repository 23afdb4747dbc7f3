#include "pixels/sampling/recolour.h"

#include "pixels/sampling/colour_matrix.h"

namespace mvd {
namespace {

/// What Cb and Cr, with no luma, become in Y, Cb and Cr of the other matrix. All span 1.
std::array<double, 3> rematrixed(double cb, double cr, const Colour& from, const Colour& to) {
  const auto in = shares_of(from);
  const auto out = shares_of(to);
  if (!in || !out) return {0, cb, cr};
  const double red = 2 * (1 - in->red) * cr;
  const double blue = 2 * (1 - in->blue) * cb;
  const double green = -(in->red * red + in->blue * blue) / (1 - in->red - in->blue);
  const double y = out->red * red + out->blue * blue + (1 - out->red - out->blue) * green;
  return {y, (blue - y) / (2 * (1 - out->blue)), (red - y) / (2 * (1 - out->red))};
}

}  // namespace

bool needs_recolouring(const Colour& from, const Colour& to) {
  const auto in = shares_of(from);
  const auto out = shares_of(to);
  return from.full_range != to.full_range || (in && out && *in != *out);
}

ConstPicture Recolourer::convert(const ConstPicture& picture, const Colour& from,
                                 const Colour& to) {
  const auto of_cb = rematrixed(1 / span(from, 1), 0, from, to);
  const auto of_cr = rematrixed(0, 1 / span(from, 2), from, to);
  const int own = fixed(span(to, 0) / span(from, 0));
  ConstPicture result;
  for (int p = 0; p < kPlanes; ++p) {
    const int width = picture[p].width;
    ByteBuffer& out = planes_[p];
    if (out.width != width || out.height != picture[p].height)
      out = ByteBuffer(width, picture[p].height);
    const int cb = fixed(of_cb[p] * span(to, p));
    const int cr = fixed(of_cr[p] * span(to, p));
    const int base =
        fixed(0.5) - 128 * (cb + cr) + (p == 0 ? fixed(black(to)) - own * black(from) : fixed(128));
    const int shift = p == 0 ? 1 : 0;
    const int last = picture[1].width - 1;
    for (int y = 0; y < out.height; ++y) {
      const uint8_t* luma = picture[0].row(y);
      const uint8_t* u = picture[1].clamped_row(y >> shift);
      const uint8_t* v = picture[2].clamped_row(y >> shift);
      uint8_t* row = out.row(y);
      for (int x = 0; x < width; ++x) {
        const int at = std::min(x >> shift, last);
        row[x] = clamp_u8((base + shift * own * luma[x] + cb * u[at] + cr * v[at]) >> kColourShift);
      }
    }
    result.planes[p] = out;
  }
  return result;
}

}  // namespace mvd
