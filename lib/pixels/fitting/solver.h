#pragma once

#include "pixels/fitting/statistics.h"

namespace mvd {

/// Least squares in whole numbers. `weights` comes in as the values that cost no bits; a weight
/// leaves its value only if that saves more than `error_per_bit` for each bit that it then takes.
void solve_group(const GroupSums& sums, double error_per_bit, std::span<int16_t> weights,
                 double most = 127);

}  // namespace mvd
