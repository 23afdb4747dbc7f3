// A model of what a transform codec makes of a scene, from the spectra of its patches.
#pragma once

#include "pixels/sampling/arrangement.h"
#include "sender/chooser/patches.h"

namespace mvd {

/// For a mean patch.
struct Coding {
  double bits;            ///< Of its coefficients, with no prediction.
  double predicted_bits;  ///< The same, where the neighbouring view may predict it.
  double coding_error;    ///< Mean square, in the frequencies that are kept.
  double lost;            ///< Mean square of the frequencies that are not.
};

class Spectrum {
 public:
  Spectrum(std::span<const ConstPicture> views, const std::vector<Patch>& patches);

  /// `qp` is for full size: fewer samples are taken to get the QP that codes them as finely.
  Coding code(Scale band, double qp) const;
  /// Its `coding_error` and `lost` alone, which are quicker to find.
  Coding errors(Scale band, double qp) const;
  /// The two together, where the band ends as gently as the scaler's does.
  double scaled_error(Scale band, double qp) const;

 private:
  using Powers = std::array<float, kPatchArea>;
  /// Of each frequency, for a sample: the coding error, and the power.
  std::array<Powers, 2> by_frequency(double qp) const;

  std::vector<Powers> own_;
  std::vector<Powers> residual_;
};

}  // namespace mvd
