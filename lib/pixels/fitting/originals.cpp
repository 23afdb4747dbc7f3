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

void take_bands(std::span<const ConstPicture> views, int band_rows, int64_t budget, uint64_t turn,
                PictureBuffer& samples, std::vector<Originals::Band>& bands) {
  const int width = views[0].width();
  const int height = views[0].height();
  const int count = static_cast<int>(views.size());
  const int per_view = ceil_div(height, band_rows);
  // An odd period visits both halves of a macroblock.
  const int64_t wanted = budget == 0 ? 1 : int64_t{width} * height * count / budget;
  const int period = static_cast<int>(std::clamp<int64_t>(wanted | 1, 1, per_view));
  samples.resize(width, count * ceil_div(per_view, period) * band_rows);
  bands.clear();
  for (int view = 0; view < count; ++view) {
    const int first = static_cast<int>((turn * 2654435761U / 65536 + view * period / 2) % period);
    for (int y = first * band_rows; y < height; y += period * band_rows) {
      const int top = static_cast<int>(bands.size()) * band_rows;
      const int rows = std::min(band_rows, height - y);
      bands.push_back({view, y, samples.picture().crop(0, top, width, rows)});
      copy(views[view].crop(0, y, width, rows), bands.back().samples);
    }
  }
}

}  // namespace

void Originals::take(std::span<const ConstPicture> views, const std::vector<ConstPicture>& packed,
                     const Arrangement& arrangement, int64_t budget, uint64_t turn) {
  take_bands(views, kBandRows, budget, turn, samples_, bands_);
  sent_rows_.resize(samples_[0].width + 1, samples_[0].height / kBandRows);
  for (int index = 0; index < std::ssize(bands_); ++index) {
    const ConstBytes sent = tile_row(packed, arrangement, bands_[index], index);
    std::copy_n(sent.data, sent.width, sent_rows_.row(index));
  }
}

void Originals::take_full_size(std::span<const ConstPicture> views, int64_t budget, uint64_t turn) {
  constexpr int kThinRows = 2;
  full_size_bands_.clear();
  if (budget > 0) take_bands(views, kThinRows, budget, turn, full_size_samples_, full_size_bands_);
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
