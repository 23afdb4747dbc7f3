// Made by tools/tune, from these clips:
// ballroom, conveyor, hallway, motorway, reading, street, room, tartan.
#pragma once

#include "chooser/cost.h"

namespace mvd {

// clang-format off
constexpr std::array<double, kCostTerms> kCostWeights{
    0.1614,
    0.6696,
    0.0076,
    -0.0128,
    -0.0809,
    -0.0295,
    0.0182,
    -0.0244,
    -0.1755,
    0.1448,
    0.0781,
    1.1733,
    0.0187,
    -0.0731,
    -0.0509,
    0.1783,
};
// clang-format on

}  // namespace mvd
