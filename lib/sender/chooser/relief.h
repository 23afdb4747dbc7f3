// What a sender can give up for speed, in the order that costs the picture least.
#pragma once

#include <string>

#include "sender/chooser/slices.h"

namespace mvd {

struct Relief {
  /// It runs no trials, and a small size gets no slower preset.
  bool is_lean = false;
  int haste = 0;  ///< As `EncoderSetup::haste`.
  bool takes_all_cores = false;
  bool fits_seldom = false;
  int most_eighths = Scale::kWhole;  ///< No more samples than a scale of this much each way has.
  std::optional<int> preset{};       ///< Where it is faster than the user's.

  bool operator==(const Relief&) const = default;
};

/// Step 0 gives up nothing.
int last_relief_step();

/// Where a stream starts, and stays unless its source is live. It is the same on every machine.
int usual_relief_step(const StreamFormat& format, const Demand& demand);

/// Whether the encoder has the same headers with any number of threads.
bool may_change_threads(const Demand& demand);

/// As much of a step as the demand allows, and as has any effect.
Relief relief_at(int step, const StreamFormat& format, const Demand& demand);
Relief relief_for(const StreamFormat& format, const Demand& demand);

/// About how long an instant takes, over its time with no relief.
double time_share(const Relief& relief, const StreamFormat& format, const Demand& demand);

/// For the user, as "trials of other sizes, the encoder's small blocks"; "nothing" for no relief.
std::string words_for(const Relief& relief);

}  // namespace mvd
