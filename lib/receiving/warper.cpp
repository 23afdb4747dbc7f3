#include "receiving/warper.h"

#include "depth/fields.h"
#include "image/noise.h"
#include "sampling/tiling.h"

namespace mvd {
namespace {

constexpr int kWidestMatch = 400;
constexpr int kStripCells = 16;
/// With this share of both maps known, the rest is not worth a search.
constexpr double kEnoughKnown = 0.9;

Neighbour neighbour(const Instant& instant, int view, int side, int plane) {
  return {instant.views[neighbour_of(view, side)].interpolated[plane],
          &instant.geometry->fields[view][side]};
}

void build_guides(Instant& instant, int planes, Workers& workers) {
  const int views = instant.format().views;
  const auto guide_of = [&](int part) -> Guide& {
    return instant.views[part % views].guides[part / views];
  };
  const auto plane_of = [&](int part) -> ConstBytes {
    return instant.views[part % views].interpolated[part / views];
  };
  for (int part = 0; part < views * planes; ++part) guide_of(part).resize_for(plane_of(part));
  workers.run_strips(
      views * planes, [&](int part) { return guide_of(part).context.height; }, kStripCells,
      [&](int part, int begin, int end) {
        const int view = part % views;
        const int plane = part / views;
        std::vector<Neighbour> neighbours;
        for (int side = 0; side < 2; ++side) {
          if (has_neighbour(view, side, views)) {
            neighbours.push_back(neighbour(instant, view, side, plane));
          }
        }
        build_guide(plane_of(part), neighbours, plane, instant.views[view].grades, guide_of(part),
                    begin, end);
      });
}

void warp_luma(Instant& instant, Workers& workers) {
  const StreamFormat& format = instant.format();
  workers.run(2 * format.views, [&](int job) {
    const int view = job / 2;
    const int side = job % 2;
    if (!has_neighbour(view, side, format.views)) return;
    ByteBuffer& warped = instant.views[view].warped_luma[side];
    warped.resize(format.width, format.height);
    for (int y = 0; y < format.height; y += kCell) {
      warp_cells(neighbour(instant, view, side, 0), false, y / kCell,
                 warped.crop(0, y, format.width, kCell));
    }
  });
}

}  // namespace

void Warper::find_fields(const Instant& instant, Geometry& geometry, Workers& workers) {
  const StreamFormat& format = geometry.format;
  const auto luma = [&](int view) -> ConstBytes { return instant.views[view].interpolated[0]; };
  const auto has_enough = [&](int view) {
    return format.depth.has(view) &&
           known_share(geometry.depth[view], DepthScale(format)) >= kEnoughKnown;
  };
  for (int left = 0; left + 1 < format.views; ++left) {
    const bool estimate = !has_enough(left) || !has_enough(left + 1);
    if (estimate) estimator_.match(luma(left), luma(left + 1), kWidestMatch, workers);
    for (int end = 0; end < 2; ++end) {
      Field& field = geometry.fields[left + end][1 - end];
      field.resize_for(format.width, format.height);
      if (estimate) estimator_.fill(end, field);
      if (format.depth.has(left + end)) {
        const float distance = format.positions[left + 1 - end] - format.positions[left + end];
        fill_field(geometry.depth[left + end], format, distance, estimate, field);
      }
      refiner_.refine(luma(left + end), luma(left + 1 - end), instant.views[left + end].grades,
                      field, workers);
    }
  }
}

std::shared_ptr<Instant> Warper::prepare(const StreamFormat& format,
                                         const std::vector<ConstPicture>& pictures,
                                         Preparation preparation, int noise, Workers& workers) {
  const std::shared_ptr<Geometry> geometry = geometries_.take();
  std::shared_ptr<Instant> instant = instants_.take();
  geometry->format = format;
  geometry->has_fields = preparation != Preparation::kInterpolation;
  instant->geometry = geometry;
  instant->arrangement = arrange(format);
  instant->preparation = preparation;

  std::vector<const PictureBuffer*> views;
  for (int view = 0; view < format.views; ++view) {
    instant->views[view].interpolated.resize(format.width, format.height);
    views.push_back(&instant->views[view].interpolated);
  }
  unpack_views(pictures, instant->arrangement, views, workers);
  if (format.depth.view_mask != 0) {
    std::vector<ConstPicture> textures(views.size());
    for (size_t view = 0; view < views.size(); ++view) textures[view] = views[view]->picture();
    restorer_.restore(format, instant->arrangement, pictures, textures,
                      noise == 0 ? 0 : noise_q4(noise), geometry->depth, workers);
  }
  if (geometry->has_fields) {
    workers.run(format.views, [&](int view) {
      InstantView& each = instant->views[view];
      each.grades.rank(each.interpolated[0]);
    });
    find_fields(*instant, *geometry, workers);
  }
  if (preparation == Preparation::kGuides) build_guides(*instant, kPlanes, workers);
  if (preparation == Preparation::kLumaGuides) build_guides(*instant, 1, workers);
  if (preparation == Preparation::kWarpedLuma) warp_luma(*instant, workers);
  return instant;
}

}  // namespace mvd
