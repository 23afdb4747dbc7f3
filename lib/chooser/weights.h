// Made by tools/tune.
#pragma once

#include "chooser/cost.h"

namespace mvd {

constexpr std::array<double, kCostTerms> kCostWeights{1, 0, 0, 0, 0, 0, 0, 0, 0.05, 0, 0, 0, 0};

}  // namespace mvd
