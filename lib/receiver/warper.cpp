#include "receiver/warper.h"

#include "image/noise.h"
#include "pixels/depth/fields.h"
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
          if (!preparation.empty_guides && has_neighbour(view, side, views)) {
            neighbours.push_back(neighbour(instant, view, side, plane));
          }
        }
        build_guide(plane_of(part), neighbours, plane, instant.views[view].grades, guide_of(part),
                    begin, end);
      });
}

/// Each cell of `to` takes the cell of `from` that holds its centre.
void enlarge_field(const Field& from, Scale scale, Field& to) {
  const auto source = [](int cell, int eighths, int cells) {
    return std::min((2 * cell + 1) * eighths / (2 * Scale::kWhole), cells - 1);
  };
  const int cells = to.occluded.width;
  std::vector<int> columns(cells);
  for (int x = 0; x < cells; ++x) columns[x] = source(x, scale.across, from.occluded.width);
  const int gain_q8 = 256 * Scale::kWhole / scale.across;
  to.drop_q2 = from.drop_q2 * Scale::kWhole / scale.down;
  for (int y = 0; y < to.occluded.height; ++y) {
    const int from_y = source(y, scale.down, from.occluded.height);
    int32_t* shift_q4 = to.shift_q4.row(y);
    uint8_t* occluded = to.occluded.row(y);
    if (y > 0 && from_y == source(y - 1, scale.down, from.occluded.height)) {
      std::copy_n(to.shift_q4.row(y - 1), cells, shift_q4);
      std::copy_n(to.occluded.row(y - 1), cells, occluded);
      continue;
    }
    const int32_t* from_shift = from.shift_q4.row(from_y);
    const uint8_t* from_occluded = from.occluded.row(from_y);
    const int* from_x = columns.data();
    for (int x = 0; x < cells; ++x) shift_q4[x] = (from_shift[from_x[x]] * gain_q8 + 128) >> 8;
    for (int x = 0; x < cells; ++x) occluded[x] = from_occluded[from_x[x]];
  }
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
    if (estimate)
      estimator_.match(luma(left), luma(left + 1), widest_match(format), workers, is_brief(format));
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

std::shared_ptr<const Geometry> Warper::at_full_size(const Instant& instant,
                                                     const StreamFormat& format) {
  if (format.scale == Scale()) return instant.geometry;
  const std::shared_ptr<Geometry> whole = whole_geometries_.take();
  whole->format = format;
  whole->has_fields = instant.geometry->has_fields;
  for (int view = 0; view < format.views && whole->has_fields; ++view) {
    for (int side = 0; side < 2; ++side) {
      if (!has_neighbour(view, side, format.views)) continue;
      whole->fields[view][side].resize_for(format.width, format.height);
      enlarge_field(instant.geometry->fields[view][side], format.scale, whole->fields[view][side]);
    }
  }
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

  std::vector<const PictureBuffer*> views;
  for (int view = 0; view < format.views; ++view) {
    instant->views[view].interpolated.resize(format.width, format.height);
    views.push_back(&instant->views[view].interpolated);
  }
  unpack_views(pictures, instant->arrangement, views, workers);
  if (format.depth.view_mask != 0) {
    std::vector<ConstPicture> textures(views.size());
    for (size_t view = 0; view < views.size(); ++view) textures[view] = views[view]->picture();
    restorer_.restore(format, instant->arrangement, pictures, notes, textures,
                      noise == 0 ? 0 : noise_q4(noise), geometry->depth, workers);
  }
  if (preparation.matches || preparation.guided_planes > 0) {
    workers.run(format.views, [&](int view) {
      InstantView& each = instant->views[view];
      each.grades.rank(each.interpolated[0], is_brief(format));
    });
  }
  if (preparation.matches) find_fields(*instant, *geometry, workers);
  build_guides(*instant, preparation, workers);
  if (preparation.warped_luma) warp_luma(*instant, workers);
  return instant;
}

}  // namespace mvd
