// Restores the samples of a depth map that its layout dropped. At an edge, a sample takes the value
// of one of the surfaces that meet there, never one between them.
#pragma once

#include <span>

#include "pixels/depth/cross_view.h"
#include "pixels/depth/guidance.h"
#include "pixels/depth/sides.h"

namespace mvd {

/// Writes row `y` of `map` from `kept`, which holds its every second column from `phase`, and has
/// its border.
void restore_columns(const uint16_t* kept, int phase, const TextureGuide& texture, int tolerance,
                     Codes map, int y);

/// Writes row `y` of `map` from the rows around it, and from the neighbours that kept that row.
/// `sides` are what the sender said of it.
void restore_row(std::span<CrossView> neighbours, std::span<const Side> sides,
                 const TextureGuide& texture, int tolerance, Codes map, int y);

}  // namespace mvd
