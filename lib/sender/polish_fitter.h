// The Fitter's part for the polish: which planes are worth the receiver's time, and with what.
#pragma once

#include "pixels/fitting/polish_fit.h"

namespace mvd {

class PolishFitter {
 public:
  struct Found {
    PlanePolishes weights;
    double gain;  ///< The share of the error that they remove, beyond those that are held.
  };

  /// For each measurement, in order. A bit of side data is worth `share_per_bit` of the error.
  Found fit(const PolishStatistics& now, int noise, const PlanePolishes& held,
            double share_per_bit);

 private:
  PolishStatistics history_;
  int noise_ = -1;
};

}  // namespace mvd
