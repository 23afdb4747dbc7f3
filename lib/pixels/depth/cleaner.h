// Takes coding error out of the samples of a depth tile.
#pragma once

#include "pixels/depth/guidance.h"

namespace mvd {

constexpr int kCleaningReach = 2;

/// Smooths surfaces, and puts each sample at an edge on one of the surfaces that meet there. It
/// reads kCleaningReach samples around `kept`.
void clean_depth(ConstCodes kept, const Tolerances& tolerances, Codes to);

}  // namespace mvd
