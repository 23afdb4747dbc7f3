#include "pixels/sampling/tiling.h"

#include "pixels/sampling/scaler.h"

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

std::vector<ConstPicture> pack_scaled_views(std::span<const ConstPicture> views,
                                            const Arrangement& arrangement, Scale scale,
                                            double prefilter, const std::vector<Picture>& pictures,
                                            Workers& workers) {
  if (scale == Scale()) {
    pack_views(views, arrangement, prefilter, pictures, workers);
    return {views.begin(), views.end()};
  }
  fill_gaps(arrangement, pictures);
  std::vector<Picture> tiles;
  tiles.reserve(arrangement.views.size());
  for (const ViewTiles& view : arrangement.views) tiles.push_back(view.texture.in(pictures));
  scale_down(views, scale, tiles, workers);
  return {tiles.begin(), tiles.end()};
}

std::optional<std::vector<ConstPicture>> already_packed(std::span<const ConstPicture> views,
                                                        const Arrangement& arrangement) {
  const int64_t samples = std::ssize(views) * views[0].width() * views[0].height();
  if (arrangement.has_gaps || arrangement.pixels() != samples) return std::nullopt;
  std::vector<ConstPicture> pictures(arrangement.pictures);
  for (int k = 0; k < arrangement.pictures; ++k) {
    pictures[k] = views[k].crop(0, 0, arrangement.width, arrangement.height);
    if (pictures[k][0].stride < arrangement.width) return std::nullopt;
  }
  for (size_t view = 0; view < views.size(); ++view) {
    const ViewTiles& tiles = arrangement.views[view];
    const ConstPicture tile = tiles.texture.in(pictures);
    for (int p = 0; p < kPlanes; ++p) {
      const ConstBytes own = views[view][p];
      if (!tiles.band_limit.keeps_all() || tile[p].data != own.data ||
          tile[p].stride != own.stride || tile[p].width != own.width ||
          tile[p].height != own.height)
        return std::nullopt;
    }
  }
  return pictures;
}

void unpack_views(const std::vector<ConstPicture>& pictures, const Arrangement& arrangement,
                  std::span<const PictureBuffer* const> views, Workers& workers, int planes) {
  const auto plane_of = [&](int part) -> const ByteBuffer& {
    return (*views[part / planes])[part % planes];
  };
  workers.run_strips(
      static_cast<int>(views.size()) * planes, [&](int part) { return plane_of(part).height; },
      kStripRows,
      [&](int part, int begin, int end) {
        const ViewTiles& tiles = arrangement.views[part / planes];
        enlarge(tiles.texture.in(pictures)[part % planes], tiles.texture.lattice,
                interpolators(tiles.kind), plane_of(part), begin, end);
      });
}

}  // namespace mvd
