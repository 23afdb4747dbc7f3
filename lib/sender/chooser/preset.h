// How our own encoder spends the time that a smaller layout frees.
#pragma once

#include "sender/chooser/demand.h"

namespace mvd {

/// Whether the one map keeps a quarter of its samples, which frees time and bits.
bool is_lone_quarter(const DepthFormat& depth);

/// The time that a sample takes, over x264's at veryfast.
double work_of(Codec codec, int preset);

/// The slowest of kPresets that takes no longer on the coded samples than the user's would on all.
int preset_for(const StreamFormat& format, const Demand& demand, double leisure = 1);

}  // namespace mvd
