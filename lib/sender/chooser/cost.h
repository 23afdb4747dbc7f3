// A choice's cost is the logarithm of its bits at equal quality, less a constant of the scene.
#pragma once

#include "sender/chooser/demand.h"
#include "sender/chooser/spectrum.h"

namespace mvd {

/// Of a macroblock, whatever its coefficients.
constexpr double kHeaderBits = 4;
/// At one rate, twice the samples are coded as if the spectrum's QP were this much higher.
constexpr double kStepsPerDoubling = 2;
/// At its coarsest QP, an encoder's rate goes by this power of the samples.
constexpr double kFloorPower = 0.7;

/// What the chooser knows of the scene, and of how it is being coded.
struct Belief {
  Belief(std::span<const ConstPicture> views, const std::vector<Patch>& patches)
      : spectrum(views, patches) {}

  Spectrum spectrum;
  double qp = 0;  ///< The spectrum's, for what the demand comes to at full size.
  Coding full{};  ///< At that QP.
  double still = 0;
  double novelty = 0;          ///< As `RateControl::novelty`.
  double floor_kbit_rate = 0;  ///< The least that the encoder can spend at full size, if known.
};

/// At a bitrate, the cost is a weighted sum of these. tools/tune fits the weights.
constexpr int kCostTerms = 10;
std::array<double, kCostTerms> cost_terms(const Choice& choice, const StreamFormat& format,
                                          const Demand& demand, const Belief& belief);

double cost_of(const Choice& choice, const StreamFormat& format, const Demand& demand,
               const Belief& belief);

}  // namespace mvd
