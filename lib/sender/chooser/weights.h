// Made by tools/tune, from these clips:
// ballroom, conveyor, hallway, motorway, reading, street, room, tartan.
#pragma once

#include "sender/chooser/cost.h"

namespace mvd {

// clang-format off
constexpr std::array<double, kCostTerms> kCostWeights{
    0.8315,
    0.0153,
    -0.0237,
    0.0184,
    -0.0204,
    -0.0720,
    0.8974,
    -0.1911,
    0.1611,
    0.0864,
};
// clang-format on

}  // namespace mvd
