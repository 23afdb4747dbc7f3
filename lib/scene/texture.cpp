#include "scene/texture.h"

#include <cmath>
#include <numbers>

#include "image/kernels.h"

namespace mvd {
namespace {

constexpr float kPi = std::numbers::pi_v<float>;
constexpr float kSmallestLeaf = 1.6F;
constexpr int kPixelsPerLeaf = 36;

using Yuv = std::array<float, kPlanes>;
using Canvas = PlaneBuffer<Yuv>;

float smoothstep(float t) {
  t = std::clamp(t, 0.0F, 1.0F);
  return t * t * (3 - 2 * t);
}

int wrap(int x, int period) { return (x % period + period) % period; }

/// Value noise from -1 to 1, with features of about `size` pixels, that repeats after `width`.
class Noise {
 public:
  Noise(int width, int height, float size, Random& random)
      : columns_(std::max(2, static_cast<int>(width / size))),
        scale_(static_cast<float>(columns_) / width),
        values_(columns_ + 2, static_cast<int>(height * scale_) + 2) {
    for (int y = 0; y < values_.height; ++y) {
      float* row = values_.row(y);
      for (int x = 0; x < values_.width; ++x) {
        row[x] = x < columns_ ? random.real(-1, 1) : row[x - columns_];
      }
    }
  }

  float at(float x, float y) const {
    const int column = static_cast<int>(x * scale_);
    const int row = static_cast<int>(y * scale_);
    const float across = smoothstep(x * scale_ - column);
    const auto along = [&](const float* v) { return v[0] + (v[1] - v[0]) * across; };
    const float upper = along(values_.row(row) + column);
    return upper + (along(values_.row(row + 1) + column) - upper) * smoothstep(y * scale_ - row);
  }

 private:
  int columns_;
  float scale_;
  PlaneBuffer<float> values_;
};

Yuv pick_colour(const TextureStyle& style, Random& random) {
  const float hue = style.hue + random.normal() * (random.chance(0.12F) ? 2.0F : 0.3F);
  const float saturation = style.saturation * random.real(0.3F, 1.4F);
  return {style.luma + style.contrast * random.normal(), 128 + saturation * std::cos(hue),
          128 + saturation * std::sin(hue)};
}

/// Paints an ellipse or a rectangle at any angle, shaded, and now and then striped.
void paint_leaf(const Canvas& canvas, float centre_x, float centre_y, float radius,
                const TextureStyle& style, Random& random) {
  const Yuv colour = pick_colour(style, random);
  const bool boxy = random.chance(0.4F);
  // Built things favour the horizontal and the vertical.
  const float angle =
      boxy && random.chance(0.4F) ? kPi / 2 * random.integer(0, 1) + 0.02F : random.real(0, kPi);
  const float cosine = std::cos(angle);
  const float sine = std::sin(angle);
  const float thinness = random.chance(0.2F) ? random.real(0.03F, 0.2F) : random.real(0.35F, 1);
  const float minor = std::max(0.6F, radius * thinness);
  const float softness = random.chance(0.2F) ? random.real(2, 5) : random.real(1.3F, 2);
  const float shading = random.normal() * style.contrast * 0.4F / radius;
  const float stripes = radius > 8 && random.chance(0.12F) ? random.real(0.3F, 1.5F) : 0;
  const float opacity = random.real(0.65F, 1);
  const auto reach = [&](float along, float across) {
    return radius * std::abs(along) + minor * std::abs(across) + softness;
  };
  const int reach_x = static_cast<int>(reach(cosine, sine));
  const int reach_y = static_cast<int>(reach(sine, cosine) * style.squash) + 1;
  const int left = static_cast<int>(centre_x) - reach_x;
  const int last_row = std::min(static_cast<int>(centre_y) + reach_y, canvas.height - 1);
  for (int y = std::max(0, static_cast<int>(centre_y) - reach_y); y <= last_row; ++y) {
    const float dy = (y - centre_y) / style.squash;
    for (int x = left; x <= left + 2 * reach_x + 1; ++x) {
      const float u = (x - centre_x) * cosine + dy * sine;
      const float v = dy * cosine - (x - centre_x) * sine;
      float inside = std::min(radius - std::abs(u), minor - std::abs(v));
      if (inside < -softness / 2) continue;
      if (!boxy) {
        // An ellipse's level over its gradient is close to the distance from its edge.
        const float a = u / radius;
        const float b = v / minor;
        const float level = std::sqrt(a * a + b * b) + 1e-3F;
        const float slope = std::sqrt(a * a / (radius * radius) + b * b / (minor * minor));
        inside = (1 - level) * level / (slope + 1e-6F);
      }
      const float cover = opacity * smoothstep(inside / softness + 0.5F);
      Yuv paint = colour;
      paint[0] += shading * (u + v);
      if (stripes > 0) paint[0] += 0.5F * style.contrast * std::sin(u * stripes);
      Yuv& pixel = canvas.row(y)[wrap(x, canvas.width)];
      for (int p = 0; p < kPlanes; ++p) pixel[p] += (paint[p] - pixel[p]) * cover;
    }
  }
}

/// A density of radius^-3 gives every scale the same share of the picture, as in nature.
void paint_leaves(const Canvas& canvas, const Noise& busy, const TextureStyle& style,
                  Random& random) {
  const float largest = std::clamp(canvas.width / 7.0F, 4.0F, 160.0F);
  const float rarest = kSmallestLeaf * kSmallestLeaf / (largest * largest);
  const int leaves = static_cast<int>(canvas.width * canvas.height / style.squash) / kPixelsPerLeaf;
  for (int k = 0; k < leaves; ++k) {
    const float x = random.real(0, canvas.width - 1);
    const float y = random.real(0, canvas.height - 1);
    const float radius = kSmallestLeaf / std::sqrt(random.real(rarest, 1));
    // Calm regions keep only their large leaves.
    if (radius < largest / 5 && !random.chance(smoothstep(0.4F + 1.1F * busy.at(x, y)))) continue;
    paint_leaf(canvas, x, y, radius, style, random);
  }
}

void add_grain_and_light(const Canvas& canvas, const Noise& busy, const TextureStyle& style,
                         Random& random) {
  std::vector<Noise> octaves;
  for (const float size : {1.7F, 3.7F, 9.0F, 27.0F}) {
    octaves.emplace_back(canvas.width, canvas.height, size, random);
  }
  for (int y = 0; y < canvas.height; ++y) {
    for (int x = 0; x < canvas.width; ++x) {
      float grain = 0;
      for (const Noise& octave : octaves) grain += octave.at(x, y);
      const float strength = 0.03F + 0.2F * smoothstep(0.5F + busy.at(x, y));
      const float away = (1.0F * x / canvas.width + 1.0F * y / canvas.height) - 1;
      float& luma = canvas.row(y)[x][0];
      luma = (luma + grain * strength * style.contrast) * (1 - style.relief * away);
    }
  }
}

void repeat_sideways(const ByteBuffer& plane) {
  for (int y = 0; y < plane.height; ++y) {
    for (int k = 0; k < kBorder; ++k) plane.row(y)[plane.width + k] = plane.row(y)[k];
  }
}

}  // namespace

PictureBuffer make_texture(int width, int height, const TextureStyle& style, Random& random) {
  Canvas canvas(width, height);
  fill<Yuv>(canvas, {style.luma, 128 + style.saturation * std::cos(style.hue),
                     128 + style.saturation * std::sin(style.hue)});
  const Noise busy(width, height, 110, random);
  paint_leaves(canvas, busy, style, random);
  add_grain_and_light(canvas, busy, style, random);

  PictureBuffer texture(width, height);
  for (int p = 0; p < kPlanes; ++p) {
    const int step = p == 0 ? 1 : 2;
    for (int y = 0; y < texture[p].height; ++y) {
      const Yuv* upper = canvas.row(y * step);
      const Yuv* lower = canvas.row(y * step + step - 1);
      for (int x = 0; x < texture[p].width; ++x) {
        const int first = x * step;
        const int last = first + step - 1;
        const float sum = upper[first][p] + upper[last][p] + lower[first][p] + lower[last][p];
        texture[p].row(y)[x] = std::clamp(static_cast<int>(sum + 2) / 4, 16, 235);
      }
    }
    repeat_sideways(texture[p]);
  }
  return texture;
}

PictureBuffer make_outline(int width, int height, Random& random) {
  const int corners = random.integer(3, 7);
  const float turn = random.real(0, 2 * kPi);
  const float roundness = random.chance(0.35F) ? 1 : random.real(0, 0.4F);
  const float hole = random.chance(0.3F) ? 0.3F : -1;
  const float sector = 2 * kPi / corners;
  // The shape ends short of the edge by the reach of the chroma planes' filters.
  const float radius_x = width / 2.0F - 6;
  const float radius_y = height / 2.0F - 6;
  PictureBuffer outline(width, height);
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      const float u = (x - width / 2.0F) / radius_x;
      const float v = (y - height / 2.0F) / radius_y;
      const float angle = std::remainder(std::atan2(v, u) + turn, sector);
      const float edge = std::lerp(std::cos(sector / 2) / std::cos(angle), 1.0F, roundness);
      const float distance = std::sqrt(u * u + v * v);
      const float inside =
          std::min(edge - distance, distance - hole) * std::min(radius_x, radius_y);
      outline[0].row(y)[x] = static_cast<uint8_t>(255 * smoothstep(inside / 1.6F + 0.5F));
    }
  }
  for (int p = 1; p < kPlanes; ++p) {
    for (int y = 0; y < outline[p].height; ++y) {
      kernels<ImageKernels>().halve(outline[0].row(2 * y), outline[0].row(2 * y + 1),
                                    outline[p].row(y), outline[p].width);
    }
  }
  return outline;
}

}  // namespace mvd
