#include "pixels/synthesis/synthesizer.h"

#include <cmath>

#include "image/error.h"
#include "image/views.h"
#include "pixels/synthesis/renderer.h"

namespace mvd {

std::optional<double> Synthesizer::disparity_at(double share) const {
  if (pair_found_ < 0) return std::nullopt;
  return disparity_.quantile(share);
}

void Synthesizer::render(const Geometry& geometry, const ConstPicture& views,
                         std::span<const double> positions, int match_width, const Picture& out,
                         Workers& workers) {
  constexpr double kAtCamera = 1e-4;
  const StreamFormat& format = geometry.format;
  const bool is_single = format.views == 1;
  const int count = static_cast<int>(positions.size());
  const auto view = [&](int index) { return side_by_side_part(views, index, format.views); };
  pair_found_ = -1;
  for (int index = 0; index < count; ++index) {
    const Picture to = side_by_side_part(out, index, count);
    const int left = pair_for(format, positions[index]);
    const double spacing = spacing_at(format, positions[index]);
    const double place =
        std::min((positions[index] - format.positions[left]) / spacing, is_single ? 1.0 : 2.0);
    if (std::abs(place) < kAtCamera || (!is_single && std::abs(place - 1) < kAtCamera)) {
      copy_view(view(place < 0.5 ? left : left + 1), to);
      continue;
    }
    if (is_single && !format.depth.has(0)) {
      throw InvalidInput(text("position ", positions[index],
                              " cannot be rendered from one view "
                              "without depth; send a second view or a depth map"));
    }
    if (pair_found_ != left) disparity_.find(geometry, views, left, match_width, workers);
    pair_found_ = left;
    const auto source = [&](int side) {
      return SourceView{view(left + side),
                        [&, side](int y, int16_t* row) { disparity_.read_row(side, y, row); }};
    };
    render_view({source(0), is_single ? SourceView{view(0), {}} : source(1)}, place,
                disparity_.drop_q2(), to, workers);
  }
}

}  // namespace mvd
