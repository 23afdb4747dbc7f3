#include "pixels/fitting/originals.h"

#include <cmath>

#include "image/kernels.h"

namespace mvd {
namespace {

/// The row of its tile that stands for band `index`. It moves through the codec's blocks.
ConstBytes tile_row(const std::vector<ConstPicture>& pictures, const Arrangement& arrangement,
                    const Originals::Band& band, int index) {
  const Tile& tile = arrangement.views[band.view].texture;
  const int y = (band.y + index % band.samples.height()) / tile.lattice.step_y;
  return tile.in(pictures)[0].crop(0, y, tile.width, 1);
}

}  // namespace

void Originals::take(std::span<const ConstPicture> views, const std::vector<ConstPicture>& packed,
                     const Arrangement& arrangement, int64_t budget, uint64_t turn) {
  const int width = views[0].width();
  const int height = views[0].height();
  const int count = static_cast<int>(views.size());
  const int per_view = ceil_div(height, kBandRows);
  // An odd period visits both halves of a macroblock.
  const int64_t wanted = budget == 0 ? 1 : int64_t{width} * height * count / budget;
  const int period = static_cast<int>(std::clamp<int64_t>(wanted | 1, 1, per_view));
  const int most = count * ceil_div(per_view, period);
  samples_.resize(width, most * kBandRows);
  sent_rows_.resize(width + 1, most);
  bands_.clear();
  for (int view = 0; view < count; ++view) {
    const int first = static_cast<int>((turn * 2654435761U / 65536 + view * period / 2) % period);
    for (int y = first * kBandRows; y < height; y += period * kBandRows) {
      const int index = static_cast<int>(bands_.size());
      const int rows = std::min(kBandRows, height - y);
      bands_.push_back({view, y, samples_.picture().crop(0, index * kBandRows, width, rows)});
      copy(views[view].crop(0, y, width, rows), bands_.back().samples);
      const ConstBytes sent = tile_row(packed, arrangement, bands_.back(), index);
      std::copy_n(sent.data, sent.width, sent_rows_.row(index));
    }
  }
}

double Originals::coding_error(const std::vector<ConstPicture>& decoded,
                               const Arrangement& arrangement) const {
  double sum = 0;
  double count = 0;
  for (int index = 0; index < std::ssize(bands_); ++index) {
    const ConstBytes row = tile_row(decoded, arrangement, bands_[index], index);
    sum += kernels<ImageKernels>().squared_error(row.data, sent_rows_.row(index), row.width);
    count += row.width;
  }
  return std::sqrt(sum / count);
}

}  // namespace mvd
