// The Fitter's part for the polish: which planes are worth the receiver's time, and with what.
#pragma once

#include "image/buffer.h"
#include "pixels/fitting/polish_fit.h"
#include "pixels/fusion/recipe.h"

namespace mvd {

class PolishFitter {
 public:
  struct Found {
    PlanePolishes weights;
    double gain;  ///< The share of the error that they remove, beyond those that are held.
  };

  /// After fusion by `recipe`.
  PolishStatistics measure(const Recipe& recipe, const Instant& instant, int noise,
                           const Originals& originals, Workers& workers);
  /// For each measurement, in order. A bit of side data is worth `share_per_bit` of the error.
  Found fit(const PolishStatistics& now, int noise, const PlanePolishes& held,
            double share_per_bit);

 private:
  PictureBuffer fused_;
  PolishStatistics history_;
  int noise_ = -1;
};

}  // namespace mvd
