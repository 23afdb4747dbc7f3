// Fusion's fields, from depth that was sent.
#pragma once

#include "pixels/depth/units.h"
#include "pixels/disparity/field.h"

namespace mvd {

/// The share of a map's samples that are known, from a sparse count.
double known_share(ConstCodes map, const DepthScale& scale);

/// Writes the cells of `field`, which has its size, from a view's map. `distance` is to the
/// neighbour, and positive if that is on the right. A cell of unknown depth keeps what it has if
/// `is_estimated`, and else takes its background's shift and counts as occluded.
void fill_field(ConstCodes map, const StreamFormat& format, float distance, bool is_estimated,
                Field& field);

}  // namespace mvd
