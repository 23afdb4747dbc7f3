#include "receiver/warper.h"

#include "image/noise.h"
#include "pixels/depth/fields.h"
#include "pixels/disparity/stretch.h"
#include "pixels/sampling/tiling.h"

namespace mvd {
namespace {

constexpr int kWidestMatch = 400;
constexpr int kStripCells = 16;
/// With this share of both maps known, the rest is not worth a search.
constexpr double kEnoughKnown = 0.9;

/// At a light effort, one matched sample for each cell is more than enough.
int widest_match(const StreamFormat& format) {
  constexpr int kLeastLightMatch = 160;
  constexpr int kWidestLightMatch = 240;
  return format.effort == FusionEffort::kLight
             ? std::clamp(ceil_div(format.width, kCell), kLeastLightMatch, kWidestLightMatch)
             : kWidestMatch;
}

Neighbour neighbour(const Instant& instant, int view, int side, int plane) {
  return {instant.views[neighbour_of(view, side)].interpolated[plane],
          &instant.geometry->fields[view][side]};
}

void build_guides(Instant& instant, Preparation preparation, Workers& workers) {
  const int planes = preparation.guided_planes;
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

/// Calls `job(view, side, begin, end)` for strips of `rows`, wherever a view has a neighbour.
void for_each_side(int views, int rows, int strip_rows, Workers& workers,
                   const std::function<void(int, int, int, int)>& job) {
  workers.run_strips(
      2 * views, [&](int part) { return has_neighbour(part / 2, part % 2, views) ? rows : 0; },
      strip_rows, [&](int part, int begin, int end) { job(part / 2, part % 2, begin, end); });
}

void warp_luma(Instant& instant, Workers& workers) {
  const StreamFormat& format = instant.format();
  for (int view = 0; view < format.views; ++view) {
    for (int side = 0; side < 2; ++side) {
      if (has_neighbour(view, side, format.views))
        instant.views[view].warped_luma[side].resize(format.width, format.height);
    }
  }
  for_each_side(format.views, ceil_div(format.height, kCell), kStripCells, workers,
                [&](int view, int side, int begin, int end) {
                  const ByteBuffer& warped = instant.views[view].warped_luma[side];
                  for (int cell_y = begin; cell_y < end; ++cell_y) {
                    warp_cells(neighbour(instant, view, side, 0), false, cell_y,
                               warped.crop(0, cell_y * kCell, format.width, kCell));
                  }
                });
}

/// Only a whole view in its tile can be used where it lies.
void unpack(const std::vector<ConstPicture>& pictures, int filtered_planes, Instant& instant,
            Workers& workers) {
  const StreamFormat& format = instant.format();
  const bool lies_whole = format.layout == Layout::kFull && format.depth.view_mask == 0;
  const int planes = instant.bordered_planes = lies_whole ? filtered_planes : kPlanes;
  std::vector<const PictureBuffer*> buffers;
  for (int view = 0; view < format.views; ++view) {
    InstantView& each = instant.views[view];
    each.interpolated.resize(format.width, format.height, planes);
    buffers.push_back(&each.interpolated);
    each.samples = instant.arrangement.views[view].texture.in(pictures).crop(0, 0, format.width,
                                                                             format.height);
    for (int plane = 0; plane < planes; ++plane)
      each.samples.planes[plane] = each.interpolated[plane];
  }
  unpack_views(pictures, instant.arrangement, buffers, workers, planes);
}

}  // namespace

void Warper::find_fields(const Instant& instant, int left, Geometry& geometry, Workers& workers) {
  const StreamFormat& format = geometry.format;
  const auto luma = [&](int view) -> ConstBytes { return instant.views[view].interpolated[0]; };
  const auto has_enough = [&](int view) {
    return format.depth.has(view) &&
           known_share(geometry.depth[view], DepthScale(format)) >= kEnoughKnown;
  };
  std::shared_ptr<DisparityEstimator> estimator;
  if (!has_enough(left) || !has_enough(left + 1)) {
    estimator = estimators_.take();
    estimator->match(luma(left), luma(left + 1), widest_match(format), workers, is_brief(format));
  }
  workers.run(2, [&](int end) {
    Field& field = geometry.fields[left + end][1 - end];
    field.resize_for(format.width, format.height);
    if (estimator) estimator->fill(end, field, workers);
    if (format.depth.has(left + end)) {
      const float distance = format.positions[left + 1 - end] - format.positions[left + end];
      fill_field(geometry.depth[left + end], format, distance, estimator != nullptr, field);
    }
    refiners_.take()->refine(luma(left + end), luma(left + 1 - end),
                             instant.views[left + end].grades, field, workers);
  });
}

std::shared_ptr<const Geometry> Warper::at_full_size(const Instant& instant,
                                                     const StreamFormat& format, Workers& workers) {
  if (format.scale == Scale()) return instant.geometry;
  const std::shared_ptr<Geometry> whole = whole_geometries_.take();
  whole->format = format;
  whole->has_fields = instant.geometry->has_fields;
  workers.run(whole->has_fields ? 2 * format.views : 0, [&](int job) {
    const int view = job / 2;
    const int side = job % 2;
    if (!has_neighbour(view, side, format.views)) return;
    whole->fields[view][side].resize_for(format.width, format.height);
    enlarge_field(instant.geometry->fields[view][side], format.scale, whole->fields[view][side],
                  workers);
  });
  return whole;
}

std::shared_ptr<Instant> Warper::prepare(const StreamFormat& stream_format,
                                         const std::vector<ConstPicture>& pictures,
                                         Preparation preparation, int noise, Workers& workers,
                                         const DepthNotes& notes) {
  const StreamFormat format = fused_format(stream_format);
  const std::shared_ptr<Geometry> geometry = geometries_.take();
  std::shared_ptr<Instant> instant = instants_.take();
  geometry->format = format;
  geometry->has_fields = preparation.matches;
  instant->geometry = geometry;
  instant->arrangement = arrange(format);

  const int filtered = std::max(preparation.filtered_planes, preparation.matches ? 1 : 0);
  unpack(pictures, filtered, *instant, workers);
  if (format.depth.view_mask != 0) {
    std::vector<ConstPicture> textures(format.views);
    for (int view = 0; view < format.views; ++view) textures[view] = instant->views[view].samples;
    restorer_.restore(format, instant->arrangement, pictures, notes, textures,
                      noise == 0 ? 0 : noise_q4(noise), geometry->depth, workers);
  }
  workers.run(filtered > 0 ? format.views : 0, [&](int view) {
    InstantView& each = instant->views[view];
    each.grades.rank(each.interpolated[0], is_brief(format), workers);
  });
  workers.run(preparation.matches ? format.views - 1 : 0,
              [&](int left) { find_fields(*instant, left, *geometry, workers); });
  build_guides(*instant, preparation, workers);
  if (preparation.warped_luma) warp_luma(*instant, workers);
  return instant;
}

}  // namespace mvd
