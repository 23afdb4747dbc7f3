// Made by tools/tune, from these clips:
// ballroom, conveyor, hallway, motorway, reading, street, room, tartan.
#pragma once

#include "chooser/cost.h"

namespace mvd {

// clang-format off
constexpr std::array<double, kCostTerms> kCostWeights{
    0.1594,
    0.6149,
    -0.0088,
    -0.0189,
    -0.0226,
    -0.0656,
    0.0181,
    -0.0261,
    -0.1799,
    0.1490,
    0.0797,
    1.1988,
    0.0176,
    -0.0777,
    -0.0474,
    0.1395,
    0.6555,
};
// clang-format on

}  // namespace mvd
