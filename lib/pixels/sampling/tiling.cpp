#include "pixels/sampling/tiling.h"

namespace mvd {
namespace {

constexpr int kStripRows = 96;

/// `plane` without the detail that `lattice` cannot hold. Valid until this thread's next call.
ConstBytes band_limited(ConstBytes plane, const Lattice& lattice, const Filters& down,
                        const Filters& up) {
  thread_local ByteBuffer small;
  thread_local ByteBuffer large;
  small.resize(ceil_div(plane.width, lattice.step_x), ceil_div(plane.height, lattice.step_y));
  large.resize(plane.width, plane.height);
  reduce(plane, lattice, down, small, 0, small.height);
  enlarge(small, lattice, up, large, 0, large.height);
  return large;
}

}  // namespace

void fill_gaps(const Arrangement& arrangement, const std::vector<Picture>& pictures) {
  if (!arrangement.has_gaps) return;
  for (const Picture& picture : pictures) {
    for (const Bytes& plane : picture.planes) fill(plane, 128);
  }
}

void pack_views(std::span<const ConstPicture> views, const Arrangement& arrangement,
                double prefilter, const std::vector<Picture>& pictures, Workers& workers) {
  fill_gaps(arrangement, pictures);
  const auto tile_of = [&](int part) {
    return arrangement.views[part / kPlanes].texture.in(pictures)[part % kPlanes];
  };
  // A band-limited plane is one job, since it passes through a whole intermediate picture.
  const auto rows_of = [&](int part) {
    return arrangement.views[part / kPlanes].band_limit.keeps_all() ? tile_of(part).height : 1;
  };
  workers.run_strips(static_cast<int>(views.size()) * kPlanes, rows_of, kStripRows,
                     [&](int part, int begin, int end) {
                       const ViewTiles& tiles = arrangement.views[part / kPlanes];
                       const Filters filters = prefilters(tiles.kind, prefilter);
                       ConstBytes plane = views[part / kPlanes][part % kPlanes];
                       if (!tiles.band_limit.keeps_all()) {
                         plane = band_limited(plane, tiles.band_limit, filters,
                                              interpolators(tiles.kind));
                         end = tile_of(part).height;
                       }
                       reduce(plane, tiles.texture.lattice, filters, tile_of(part), begin, end);
                     });
}

void unpack_views(const std::vector<ConstPicture>& pictures, const Arrangement& arrangement,
                  std::span<const PictureBuffer* const> views, Workers& workers) {
  const auto plane_of = [&](int part) -> const ByteBuffer& {
    return (*views[part / kPlanes])[part % kPlanes];
  };
  workers.run_strips(
      static_cast<int>(views.size()) * kPlanes, [&](int part) { return plane_of(part).height; },
      kStripRows,
      [&](int part, int begin, int end) {
        const ViewTiles& tiles = arrangement.views[part / kPlanes];
        enlarge(tiles.texture.in(pictures)[part % kPlanes], tiles.texture.lattice,
                interpolators(tiles.kind), plane_of(part), begin, end);
      });
}

}  // namespace mvd
