#pragma once

#include <optional>

#include "image/plane.h"

namespace mvd {

/// The median of how far apart two views show the same things vertically, in pixels. Empty where
/// too little of them matches to tell.
std::optional<double> vertical_mismatch(ConstBytes left, ConstBytes right);

}  // namespace mvd
