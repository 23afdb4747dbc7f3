#include "pixels/fusion/finish.h"

namespace mvd {
namespace {

std::array<Polish, kPlanes> polishes_of(const Weights& weights) {
  std::array<Polish, kPlanes> all;
  for (int plane = 0; plane < kPlanes; ++plane)
    all[plane] = {weights.polish[plane], plane, noise_q4(weights.noise)};
  return all;
}

/// For what cannot be drawn a few rows at a time.
void finish_in_two_passes(const Recipe& recipe, const Instant& instant, Show show,
                          const Picture& out, Workers& workers) {
  const StreamFormat& format = instant.format();
  thread_local PictureBuffer unscaled;
  unscaled.resize(format.views * format.width, format.height);
  display(show, *recipe.fusion, instant, unscaled.picture(), workers);
  std::vector<ConstPicture> from;
  std::vector<Picture> to;
  for (int view = 0; view < format.views; ++view) {
    from.push_back(unscaled.picture().crop(view * format.width, 0, format.width, format.height));
    to.push_back(side_by_side_part(out, view, format.views));
  }
  scale_up(from, recipe.format.scale, to, workers,
           show == Show::kViews ? polishes_of(recipe.weights) : std::array<Polish, kPlanes>());
}

}  // namespace

RowSource fused_rows(const RowFusion& fusion, const Instant& instant, int view, int plane) {
  const ConstBytes samples = instant.views[view].samples[plane];
  if (!fusion.changes(plane)) return samples;
  return {samples.width, samples.height,
          [&, view, plane, samples](int begin, int end) -> ConstBytes {
            thread_local ByteBuffer strip;
            strip.resize(samples.width, kFusedRows);
            const int rows = std::min(end - begin, kFusedRows - begin % kFusedRows);
            const Bytes part = strip.crop(0, 0, samples.width, rows);
            fusion.fuse_rows(instant, view, plane, begin, part);
            return part;
          }};
}

void finish_views(const Recipe& recipe, const Instant& instant, Show show, const Picture& out,
                  Workers& workers) {
  const Scale scale = recipe.format.scale;
  if (scale == Scale() && !recipe.weights.is_polished())
    return display(show, *recipe.fusion, instant, out, workers);
  const auto* fusion = dynamic_cast<const RowFusion*>(recipe.fusion.get());
  if (fusion == nullptr || show != Show::kViews)
    return finish_in_two_passes(recipe, instant, show, out, workers);
  const std::array<Polish, kPlanes> polishes = polishes_of(recipe.weights);
  for_each_strip(
      instant, out, workers,
      [&](int view, int plane, Bytes to, int begin, int end) {
        if (scale == Scale() && polishes[plane].is_idle()) {
          fusion->fuse_rows(instant, view, plane, begin, to.crop(0, begin, to.width, end - begin));
        } else {
          scale_up_rows(fused_rows(*fusion, instant, view, plane), scale, polishes[plane], to,
                        begin, end);
        }
      },
      workers.tall_strips(recipe.format.views * out.height(), kFusedRows));
}

}  // namespace mvd
