#include "scene/scene.h"

#include <cmath>

#include "image/kernels.h"
#include "scene/texture.h"

namespace mvd {
namespace {

// Disparities, as shares of the width.
constexpr double kWallDisparity = 0.0131;
constexpr double kNearestFloorDisparity = 0.052;
constexpr std::array kObjectDisparities{0.0212, 0.0283, 0.0366, 0.0457, 0.0571, 0.0693};

constexpr int kLongestBackdrop = 4096;
constexpr int kLargestObject = 1024;
constexpr int kBackdropMargin = 8;  // Rows above and below the picture, for cameras that drop.
constexpr int kNoiseOffsets = 1 << 16;

/// Cubic convolution at one position: the first of four samples, and their weights.
struct Taps {
  explicit Taps(double position) : first(static_cast<int>(std::floor(position)) - 1) {
    const double t = position - std::floor(position);
    const auto rounded = [](double weight) { return static_cast<int>(std::lround(128 * weight)); };
    weights[0] = rounded(-0.6 * t * (1 - t) * (1 - t));
    weights[2] = std::min(rounded(t * (0.6 + t * (1.8 - 1.4 * t))), 127);
    weights[3] = rounded(-0.6 * t * t * (1 - t));
    weights[1] = 128 - weights[0] - weights[2] - weights[3];
  }

  void apply(const std::array<const uint8_t*, 4>& rows, uint8_t* to, int width) const {
    if (weights[1] == 128) {
      std::copy_n(rows[1], width, to);
    } else {
      kernels<ImageKernels>().weighted_sum(rows.data(), weights.data(), 4, to, width);
    }
  }

  int first;
  std::array<int, 4> weights{};
};

/// Reads `count` samples from (x, y) rightwards. The texture repeats from left to right.
void sample_row(ConstBytes texture, double x, double y, uint8_t* to, int count) {
  thread_local ByteBuffer line;
  line.resize(texture.width, 1);
  const Taps across(x);
  const Taps down(y);
  int column = (across.first % texture.width + texture.width) % texture.width;
  for (int done = 0; done < count; column = 0) {
    const int span = std::min(count - done, texture.width - column);
    std::array<const uint8_t*, 4> rows{};
    for (int k = 0; k < 4; ++k) rows[k] = texture.clamped_row(down.first + k) + column;
    down.apply(rows, line.data, span + 3);
    across.apply({line.data, line.data + 1, line.data + 2, line.data + 3}, to + done, span);
    done += span;
  }
}

void blend(const uint8_t* paint, const uint8_t* cover, uint8_t* to, int count) {
  for (int x = 0; x < count; ++x) {
    const uint16_t sum = paint[x] * cover[x] + to[x] * (255 - cover[x]) + 127;
    to[x] = sum / 255;
  }
}

}  // namespace

double Scene::Swing::at(double seconds) const {
  return centre + reach * std::sin(phase + radians_per_second * seconds);
}

Scene::Scene(int width, int height, const SceneSettings& settings)
    : width_(width), height_(height), settings_(settings), horizon_(height * 5 / 16 * 2) {
  Random random(settings.seed);
  const int period = std::min(round_up(width + 64, 2), kLongestBackdrop);
  const int wall_rows = horizon_ + kBackdropMargin;
  const int floor_rows = round_up(height, 2) - horizon_ + kBackdropMargin;
  const TextureStyle wall{.luma = random.real(135, 165),
                          .hue = random.real(-1.1F, -0.3F),
                          .saturation = 13,
                          .contrast = 28};
  const TextureStyle floor{.luma = random.real(85, 110),
                           .hue = random.real(2.4F, 3.5F),
                           .saturation = 17,
                           .contrast = 26,
                           .squash = 0.55F};
  backdrop_.resize(period, wall_rows + floor_rows);
  const auto lay = [&](const TextureStyle& style, int top, int rows) {
    copy(make_texture(period, rows, style, random).picture().crop(0, 0, period + kBorder, rows),
         backdrop_.picture().crop(0, top, period + kBorder, rows));
  };
  lay(wall, 0, wall_rows);
  lay(floor, wall_rows, floor_rows);

  float hue = random.real(0, 6);
  for (const double share : kObjectDisparities) {
    const auto side = [&] {
      const double size = std::sqrt(1.0 * width * height) * random.real(0.2F, 0.36F);
      return round_up(std::min(static_cast<int>(size), kLargestObject), 2) + 14;
    };
    const int object_width = side();
    const int object_height = side();
    hue += 2.4F;
    const TextureStyle style{.luma = random.real(75, 170),
                             .hue = hue,
                             .saturation = random.real(18, 36),
                             .contrast = random.real(18, 40),
                             .relief = 0.35F};
    // An object stays above the row where the floor is as near as it is.
    const double ground =
        std::min(1.0, (share - kWallDisparity) / (kNearestFloorDisparity - kWallDisparity));
    const double lowest = horizon_ + ground * (height - horizon_) - object_height;
    const double bob = height * random.real(0.02F, 0.07F);
    const double lane = (objects_.size() * 5 % 6 + 1.0) / 7;
    const double level = random.real(0, 0.4F) + (objects_.size() % 2 == 0 ? 0 : 0.6);
    objects_.push_back({make_texture(object_width, object_height, style, random),
                        make_outline(object_width, object_height, random),
                        share * width,
                        {lane * width - object_width / 2.0, width * random.real(0.1F, 0.2F),
                         random.real(0.4F, 1), random.real(0, 6)},
                        {(lowest - bob) * level, bob, random.real(0.6F, 1.5F), random.real(0, 6)}});
  }

  noise_q5_.resize(kNoiseOffsets + width);
  for (int8_t& value : noise_q5_) value = static_cast<int8_t>(std::lround(32 * random.normal()));
}

double Scene::backdrop_disparity(double y) const {
  const double nearness = std::max(0.0, (y - horizon_) / (height_ - horizon_));
  return width_ * std::lerp(kWallDisparity, kNearestFloorDisparity, nearness);
}

double Scene::parallax(const Shot& shot, double disparity) const {
  const double rig_position = 1.5 * std::sin(0.6 * shot.seconds);
  return rig_position * disparity + shot.position * (disparity + settings_.disparity_offset);
}

void Scene::paint_backdrop(const Shot& shot, int plane, Bytes to) const {
  const int step = plane == 0 ? 1 : 2;
  for (int y = 0; y < to.height; ++y) {
    const double disparity = backdrop_disparity(y * step + (step - 1) / 2.0 - shot.drop);
    sample_row(backdrop_[plane], parallax(shot, disparity) / step,
               y + (kBackdropMargin - shot.drop) / step, to.row(y), to.width);
  }
}

/// Calls `visit(x, y, count, cover, u, v)` for each row of the object that is in the plane; (u, v)
/// is the place in its texture.
template <class Visit>
void Scene::each_span(const Object& object, const Shot& shot, int plane, int width, int height,
                      const Visit& visit) const {
  thread_local ByteBuffer cover;
  const ConstBytes outline = object.outline[plane];
  cover.resize(outline.width, 1);
  const int step = plane == 0 ? 1 : 2;
  const double left = (object.left.at(shot.seconds) - parallax(shot, object.disparity)) / step;
  const double top = (object.top.at(shot.seconds) + shot.drop) / step;
  const auto within = [](double place, int size) {
    return static_cast<int>(std::clamp<double>(std::ceil(place), 0, size));
  };
  const int x = within(left + 1, width);
  const int count = within(left + outline.width - 2, width) - x;
  if (count <= 0) return;
  for (int y = within(top, height); y < within(top + outline.height, height); ++y) {
    sample_row(outline, x - left, y - top, cover.data, count);
    visit(x, y, count, cover.data, x - left, y - top);
  }
}

void Scene::expose(const Shot& shot, int plane, Bytes to) const {
  const int gain_q12 = static_cast<int>(std::lround(shot.gain * 4096));
  const int sigma_q7 = static_cast<int>(std::lround(shot.noise * (plane == 0 ? 128 : 64)));
  if (gain_q12 == 4096 && sigma_q7 == 0) return;
  const int black = plane == 0 ? 16 : 128;
  Random random(Random(shot.noise_key * kPlanes + plane).next() + settings_.seed);
  for (int y = 0; y < to.height; ++y) {
    const int8_t* noise = noise_q5_.data() + random.integer(0, kNoiseOffsets);
    uint8_t* row = to.row(y);
    for (int x = 0; x < to.width; ++x) {
      row[x] = clamp_u8(black + (((row[x] - black) * gain_q12 + noise[x] * sigma_q7 + 2048) >> 12));
    }
  }
}

void Scene::render(const Shot& shot, const Picture& to) const {
  std::array<uint8_t, kLargestObject + 16> paint{};
  for (int p = 0; p < kPlanes; ++p) {
    paint_backdrop(shot, p, to[p]);
    for (const Object& object : objects_) {
      each_span(object, shot, p, to[p].width, to[p].height,
                [&](int x, int y, int count, const uint8_t* cover, double u, double v) {
                  sample_row(object.texture[p], u, v, paint.data(), count);
                  blend(paint.data(), cover, to[p].row(y) + x, count);
                });
    }
    expose(shot, p, to[p]);
  }
}

void Scene::render_disparity(const Shot& shot, Plane<float> to) const {
  for (int y = 0; y < to.height; ++y) {
    const double disparity = backdrop_disparity(y - shot.drop) + settings_.disparity_offset;
    std::fill_n(to.row(y), to.width, static_cast<float>(disparity));
  }
  for (const Object& object : objects_) {
    const auto disparity = static_cast<float>(object.disparity + settings_.disparity_offset);
    each_span(object, shot, 0, to.width, to.height,
              [&](int x, int y, int count, const uint8_t* cover, double, double) {
                float* row = to.row(y) + x;
                for (int k = 0; k < count; ++k) row[k] = cover[k] >= 128 ? disparity : row[k];
              });
  }
}

}  // namespace mvd
