// How our own encoder spends the time that a smaller layout frees.
#pragma once

#include "sender/chooser/demand.h"

namespace mvd {

/// Past 1, the video is so large that two cores hardly keep up with it, and time is not all spent.
double haste_of(const StreamFormat& format);

/// The time that a sample takes, over x264's at veryfast.
double work_of(Codec codec, int preset);

/// The slowest of kPresets that takes no longer on the coded samples than the user's would on all.
int preset_for(const StreamFormat& format, const Demand& demand);

}  // namespace mvd
