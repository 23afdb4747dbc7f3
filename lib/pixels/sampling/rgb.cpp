#include "pixels/sampling/rgb.h"

#include <vector>

#include "pixels/sampling/colour_matrix.h"

namespace mvd {
namespace {

constexpr Colour kRec709{1, 1, 1, false};

using Weights = std::array<int, 3>;

/// For the bytes of a pixel as they lie.
Weights weights_of(double red, double green, double blue, double scale, bool is_bgr) {
  return {fixed(scale * (is_bgr ? blue : red)), fixed(scale * green),
          fixed(scale * (is_bgr ? red : blue))};
}

/// A row of chroma at the height of row `y` and at full width, in sixteenths about grey.
void spread_chroma(ConstBytes plane, int y, std::vector<int16_t>& tall,
                   std::vector<int16_t>& wide) {
  const uint8_t* near = plane.row(y / 2);
  const uint8_t* far = plane.clamped_row(y / 2 + (y % 2 == 0 ? -1 : 1));
  const int width = plane.width;
  int16_t* own = tall.data() + 1;
  for (int x = 0; x < width; ++x) own[x] = static_cast<int16_t>(3 * near[x] + far[x] - 4 * 128);
  repeat_ends(own, width, 1);
  int16_t* out = wide.data();
  for (int x = 0; x < width; ++x) {
    out[2 * x] = static_cast<int16_t>(3 * own[x] + own[x - 1]);
    out[2 * x + 1] = static_cast<int16_t>(3 * own[x] + own[x + 1]);
  }
}

template <int kBytes>
void to_i420(const RgbPlane<const uint8_t>& from, const Colour& colour, const Picture& to) {
  const auto [red, blue] = shares_of(colour).value_or(kRec709Shares);
  const double green = 1 - red - blue;
  const Weights luma = weights_of(red, green, blue, span(colour, 0) / 255, from.is_bgr);
  const double half = span(colour, 1) / 255 / 2;
  const Weights cb = weights_of(-red, -green, 1 - blue, half / (1 - blue), from.is_bgr);
  const Weights cr = weights_of(1 - red, -green, -blue, half / (1 - red), from.is_bgr);
  const int width = from.width;
  const int luma_base = fixed(black(colour) + 0.5);
  const int chroma_base = 4 * fixed(128.5);
  for (int y = 0; y < from.height; ++y) {
    const uint8_t* in = from.row(y);
    uint8_t* out = to[0].row(y);
    for (int x = 0; x < width; ++x)
      out[x] = (luma_base + luma[0] * in[kBytes * x] + luma[1] * in[kBytes * x + 1] +
                luma[2] * in[kBytes * x + 2]) >>
               kColourShift;
    if (y % 2 != 0) continue;
    const uint8_t* below = from.clamped_row(y + 1);
    uint8_t* u = to[1].row(y / 2);
    uint8_t* v = to[2].row(y / 2);
    for (int x = 0; x < width; x += 2) {
      const int right = kBytes * std::min(x + 1, width - 1);
      Weights sum{};
      for (int k = 0; k < 3; ++k)
        sum[k] = in[kBytes * x + k] + in[right + k] + below[kBytes * x + k] + below[right + k];
      u[x / 2] = clamp_u8((chroma_base + cb[0] * sum[0] + cb[1] * sum[1] + cb[2] * sum[2]) >>
                          (kColourShift + 2));
      v[x / 2] = clamp_u8((chroma_base + cr[0] * sum[0] + cr[1] * sum[1] + cr[2] * sum[2]) >>
                          (kColourShift + 2));
    }
  }
}

}  // namespace

void rgb_to_i420(const RgbPlane<const uint8_t>& from, const Picture& to) {
  to_i420<3>(from, kRec709, to);
}

void rgbx_to_i420(const RgbPlane<const uint8_t>& from, const Colour& colour, const Picture& to) {
  to_i420<4>(from, colour, to);
}

void i420_to_rgb(const ConstPicture& from, const Colour& colour, const RgbPlane<uint8_t>& to) {
  const auto [red, blue] = shares_of(colour).value_or(kRec709Shares);
  const double green = 1 - red - blue;
  // Chroma comes in sixteenths.
  const double scale = 2 * 255 / span(colour, 1) / 16;
  const Weights of_cb = weights_of(0, -blue * (1 - blue) / green, 1 - blue, scale, to.is_bgr);
  const Weights of_cr = weights_of(1 - red, -red * (1 - red) / green, 0, scale, to.is_bgr);
  const int gain = fixed(255 / span(colour, 0));
  const int base = fixed(0.5) - gain * black(colour);
  const int width = to.width;
  std::vector<int16_t> tall(from[1].width + 2);
  std::vector<int16_t> cb(size_t{2} * from[1].width);
  std::vector<int16_t> cr(cb.size());
  std::vector<uint8_t> planes(size_t{3} * width);
  for (int y = 0; y < to.height; ++y) {
    spread_chroma(from[1], y, tall, cb);
    spread_chroma(from[2], y, tall, cr);
    const uint8_t* luma = from[0].row(y);
    // Each colour by itself, which the compiler can do in vectors.
    for (int k = 0; k < 3; ++k) {
      uint8_t* own = &planes[k * width];
      const int16_t* u = cb.data();
      const int16_t* v = cr.data();
      const auto [a, b] =
          std::array{static_cast<int16_t>(of_cb[k]), static_cast<int16_t>(of_cr[k])};
      for (int x = 0; x < width; ++x)
        own[x] = clamp_u8((base + gain * luma[x] + a * u[x] + b * v[x]) >> kColourShift);
    }
    uint8_t* out = to.row(y);
    const uint8_t* in = planes.data();
    for (int x = 0; x < width; ++x) {
      for (int k = 0; k < 3; ++k) out[3 * x + k] = in[k * width + x];
    }
  }
}

void luma_to_grey(ConstBytes luma, const Colour& colour, Bytes to) {
  const int gain = fixed(255 / span(colour, 0));
  const int base = fixed(0.5) - gain * black(colour);
  for (int y = 0; y < to.height; ++y) {
    std::transform(luma.row(y), luma.row(y) + to.width, to.row(y),
                   [=](uint8_t code) { return clamp_u8((base + gain * code) >> kColourShift); });
  }
}

}  // namespace mvd
