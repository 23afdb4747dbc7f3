#pragma once

#include "pixels/depth/units.h"

namespace mvd {

/// Gives each sample that is 0 a value that goes on smoothly from the others, which a codec finds
/// cheap. A map with nothing known stays as it is.
void fill_smoothly(const CodeBuffer& map);

}  // namespace mvd
