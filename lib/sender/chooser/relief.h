// What a sender can give up for speed, in the order that costs the picture least.
#pragma once

#include <string>

#include "sender/chooser/demand.h"

namespace mvd {

struct Relief {
  /// As `EncoderSetup::haste`. From 1 on there are no trials, and the time that a small size frees
  /// is kept.
  int haste = 0;
  bool takes_all_cores = false;  ///< Each slice of a picture costs a few bits.
  bool fits_seldom = false;
  int most_eighths = Scale::kWhole;  ///< No more samples than a scale of this much each way has.
  bool takes_fastest_preset = false;

  bool operator==(const Relief&) const = default;
};

/// Step 0 gives up nothing.
int last_relief_step();

/// More than one slice's worth of samples at `veryfast`, such as two 720p views at 60 frames a
/// second. Each end's time then counts for more than the last tenth of a decibel.
bool is_large_video(const StreamFormat& format);

/// Where a stream starts, and stays unless its source is live. It is the same on every machine.
int usual_relief_step(const StreamFormat& format, const Demand& demand);

/// As much of a step as the demand allows.
Relief relief_at(int step, const Demand& demand);
Relief relief_for(const StreamFormat& format, const Demand& demand);

/// About how long an instant takes, over its time with no relief.
double time_share(const Relief& relief);

/// For the user, as "the finer search and all sizes above 6/8"; "nothing" for no relief.
std::string words_for(const Relief& relief);

}  // namespace mvd
