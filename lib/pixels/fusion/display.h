// Pictures of the receiver's inner state, for people finding out why their rig does badly.
#pragma once

#include "pixels/fusion/fusion.h"

namespace mvd {

enum class Show : uint8_t { kViews, kDisparity, kClasses, kHoles, kWarped, kInterpolated };

/// Writes all views' places in `out`. What a method does not compute is shown as interpolated.
void display(Show show, const Fusion& fusion, const Instant& instant, const Picture& out,
             Workers& workers);

}  // namespace mvd
