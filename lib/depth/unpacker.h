// Depth tiles back into codes.
#pragma once

#include "depth/units.h"
#include "sampling/arrangement.h"

namespace mvd {

/// Writes rows [begin, end) of `kept`, which has one code for each sample of the tile, or fewer.
void unpack_depth(const std::vector<ConstPicture>& pictures, const StreamFormat& format,
                  const ViewTiles& tiles, Codes kept, int begin, int end);

}  // namespace mvd
