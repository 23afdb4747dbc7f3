// What the sender keeps of an instant while it passes through the encoder.
#pragma once

#include <optional>
#include <span>

#include "pixels/warp/instant.h"

namespace mvd {

constexpr int kBandRows = 8;

/// Evenly spread bands of the views. A sample fits the weights as well as the whole would, and is
/// small enough to copy, so no camera buffer waits for the encoder.
class Originals {
 public:
  struct Band {
    int view;
    int y;  ///< Of its first luma row; a multiple of its height.
    Picture samples;

    int top(int plane) const { return plane == 0 ? y : y / 2; }
  };

  /// Keeps about `budget` luma samples; 0 keeps all. Which bands are kept turns with `turn`.
  void take(std::span<const ConstPicture> views, const std::vector<ConstPicture>& packed,
            const Arrangement& arrangement, int64_t budget, uint64_t turn);

  /// Keeps about `budget` luma samples of the views as they came, in thinner bands; 0 keeps none.
  void take_full_size(std::span<const ConstPicture> views, int64_t budget, uint64_t turn);

  const std::vector<Band>& bands() const { return bands_; }
  const std::vector<Band>& full_size_bands() const { return full_size_bands_; }

  /// The root-mean-square error that the codec put into the luma of the packed views.
  double coding_error(const std::vector<ConstPicture>& decoded,
                      const Arrangement& arrangement) const;

 private:
  std::vector<Band> bands_;
  PictureBuffer samples_;
  std::vector<Band> full_size_bands_;
  PictureBuffer full_size_samples_;
  ByteBuffer sent_rows_;  // One row of the view's tile for each band.
};

}  // namespace mvd
