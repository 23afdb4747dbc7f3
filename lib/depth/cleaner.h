// Takes coding error out of the samples of a depth tile.
#pragma once

#include "depth/guidance.h"

namespace mvd {

/// Writes rows [begin, end) of `to`: surfaces smoothed, and each sample at an edge put on one of
/// the surfaces that meet there. `kept` has its border.
void clean_depth(ConstCodes kept, const Tolerances& tolerances, Codes to, int begin, int end);

}  // namespace mvd
