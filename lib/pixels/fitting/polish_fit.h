// Finds the weights of the polish, against rows of the views at their full size.
#pragma once

#include "pixels/fitting/originals.h"
#include "pixels/fitting/statistics.h"
#include "pixels/fusion/fusion.h"

namespace mvd {

/// By plane, each with one group. `plain_error` is that of no polish. All errors are in one unit.
using PolishStatistics = std::array<Statistics, kPlanes>;

/// It fuses only the rows that it needs.
PolishStatistics measure_polish(const RowFusion& fusion, const Instant& instant,
                                const StreamFormat& format, int noise, const Originals& originals);

double polished_error(const Statistics& statistics, const PolishWeights& weights);

PolishWeights solve_polish(const Statistics& statistics, double error_per_bit);

}  // namespace mvd
