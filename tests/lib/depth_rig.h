// Views and depth maps, and their way through packing and restoration with no codec between.
#pragma once

#include <cmath>
#include <functional>

#include "image/noise.h"
#include "pixels/depth/exporter.h"
#include "pixels/depth/packer.h"
#include "pixels/sampling/tiling.h"
#include "planes.h"
#include "receiver/warper.h"
#include "scene/scene.h"

namespace mvd::test {

struct DepthRig {
  /// Flat grey views, each with a GRAY8 map of their size that is all unknown.
  DepthRig(int views, int width, int height) : texture(views * width, height) {
    format.views = views;
    format.width = width;
    format.height = height;
    format.layout = Layout::kFull;
    format.depth = {.view_mask = static_cast<uint8_t>((1 << views) - 1),
                    .width = width,
                    .height = height,
                    .apart = true};
    for (const Bytes& plane : texture.picture().planes) fill(plane, 128);
  }

  Picture view(int index) const {
    return side_by_side_part(texture.picture(), index, format.views);
  }

  /// Sets every map from `value(view, x, y)`, in the format's size and sample type.
  void draw(const std::function<int(int, int, int)>& value) {
    const DepthFormat& depth = format.depth;
    for (int k = 0; k < format.views; ++k) {
      maps[k].resize(2 * depth.width, depth.height);
      maps[k].width = depth.width;
      for (int y = 0; y < depth.height; ++y) {
        for (int x = 0; x < depth.width; ++x) put(maps[k].row(y), x, value(k, x, y));
      }
    }
  }

  /// The rendered scene and its true disparity, in the format's `disparity_scale`.
  void shoot(const Scene& scene) {
    std::vector<PlaneBuffer<float>> disparity(format.views);
    for (int k = 0; k < format.views; ++k) {
      scene.render({.position = format.positions[k]}, view(k));
      disparity[k].resize(format.width, format.height);
      scene.render_disparity({.position = format.positions[k]}, disparity[k]);
    }
    draw([&](int k, int x, int y) {
      const int step = format.width / format.depth.width;
      return static_cast<int>(
          std::lround(disparity[k].row(y * step)[x * step] / format.depth.disparity_scale));
    });
  }

  /// `damage` may change the packed picture, and `noise` is then what the receiver is told.
  std::shared_ptr<const Geometry> send(DepthLayout layout, double qp = 0, int noise = 0,
                                       const std::function<void(const Picture&)>& damage = {},
                                       int threads = 1) {
    choose_depth_coding(format, layout, qp);
    validate(format);
    const Arrangement arrangement = arrange(format);
    const PictureBuffer packed(arrangement.width, arrangement.height);
    Workers workers(threads);
    std::vector<ConstPicture> views(format.views);
    for (int k = 0; k < format.views; ++k) views[k] = view(k);
    pack_views(views, arrangement, 0, {packed.picture()}, workers);
    DepthNotes notes;
    for (int k = 0; k < format.views; ++k) {
      if (!format.depth.has(k)) continue;
      CodeBuffer codes;
      read_map(maps[k], format, codes, workers);
      pack_depth(codes, format, range, arrangement.views[k], {packed.picture()});
      HoleMask holes;
      HoleMask received;
      holes.find(codes);
      notes[k] = {.range = range,
                  .noise = noise == 0 ? 0 : noise_q4(noise) * kLevel / 16,
                  .hole_sixteenths = kExactHoles,
                  .holes = encode_holes(holes, kExactHoles, received)};
    }
    if (damage) damage(packed.picture());
    return Warper()
        .prepare(format, {packed.picture()}, Preparation{.matches = true, .guided_planes = kPlanes},
                 noise, workers, notes)
        ->geometry;
  }

  Samples values(ConstBytes map) const {
    Samples all;
    for (int y = 0; y < map.height; ++y) {
      for (int x = 0; x < map.width; ++x) all.push_back(get(map.row(y), x));
    }
    return all;
  }

  Samples received(const Geometry& geometry, int index) const {
    const ByteBuffer room(2 * format.depth.width, format.depth.height);
    const Bytes map = room.crop(0, 0, format.depth.width, room.height);
    Workers workers(1);
    export_sent_depth(geometry, index, map, workers);
    return values(map);
  }

  StreamFormat format;
  DepthRange range;
  PictureBuffer texture;
  std::array<ByteBuffer, kMaxViews> maps;

 private:
  int high_byte() const { return format.depth.samples == DepthSamples::kGray16Little ? 1 : 0; }
  int get(const uint8_t* row, int x) const {
    if (format.depth.samples == DepthSamples::kGray8) return row[x];
    return row[2 * x + high_byte()] << 8 | row[2 * x + 1 - high_byte()];
  }
  void put(uint8_t* row, int x, int value) const {
    if (format.depth.samples == DepthSamples::kGray8) {
      row[x] = value;
    } else {
      row[2 * x + high_byte()] = value >> 8;
      row[2 * x + 1 - high_byte()] = value & 255;
    }
  }
};

}  // namespace mvd::test
