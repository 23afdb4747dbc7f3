// Finds the weights of the polish, against rows of the views at their full size.
#pragma once

#include "pixels/fitting/originals.h"
#include "pixels/fitting/statistics.h"

namespace mvd {

/// By plane, each with one group. `plain_error` is that of no polish. All errors are in one unit.
using PolishStatistics = std::array<Statistics, kPlanes>;

/// `fused` holds the views side by side, as fusion has left them.
PolishStatistics measure_polish(const ConstPicture& fused, const StreamFormat& format, int noise,
                                const Originals& originals);

double polished_error(const Statistics& statistics, const PolishWeights& weights);

PolishWeights solve_polish(const Statistics& statistics, double error_per_bit);

}  // namespace mvd
