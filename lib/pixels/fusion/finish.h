// The last pass of the receiver: it fuses, enlarges and polishes strips that stay in the cache.
#pragma once

#include "pixels/fusion/display.h"
#include "pixels/fusion/recipe.h"
#include "pixels/sampling/scaler.h"

namespace mvd {

/// A plane of a view, which is fused as its rows are asked for. A thread reads one at a time.
RowSource fused_rows(const RowFusion& fusion, const Instant& instant, int view, int plane);

/// Writes all views at their full size, side by side.
void finish_views(const Recipe& recipe, const Instant& instant, Show show, const Picture& out,
                  Workers& workers);

}  // namespace mvd
