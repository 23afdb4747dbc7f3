// How many threads our own encoder has. Each codes a slice of the picture, and slices cost bits.
#pragma once

#include "sender/chooser/demand.h"

namespace mvd {

/// More than one slice's worth of samples at `veryfast`, such as two 720p views at 60 frames a
/// second. Each end's time then counts for more than the last tenth of a decibel.
bool is_large_video(const StreamFormat& format);

/// Those that the user lets the encoder have.
int cores_for(const Demand& demand);

/// It depends on the machine only for a link, and with `takes_all_cores`.
int slices_for(const StreamFormat& format, const Demand& demand, int preset, bool takes_all_cores);

}  // namespace mvd
