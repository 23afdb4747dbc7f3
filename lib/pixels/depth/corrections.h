// New values for the samples that the codec has left too far from the truth.
#pragma once

#include "pixels/depth/note.h"

namespace mvd {

/// Which samples the sender corrects.
struct Strictness {
  /// In codes. A sample that is further from the truth is a stray.
  int tolerance = 0;
  /// Spares the strays that lie on a surface next to them, and so do not float.
  bool floats_only = false;
  /// How far to look for such a surface from a hole that the receiver takes as known.
  int hole_reach = 1;
  /// Above 0, this takes the place of the rest: the largest relative error of a distance.
  double bound = 0;
};

/// Writes the corrections into `note`, and makes them in `map`, which is what the receiver has.
/// `truth` has its border.
void find_corrections(ConstCodes truth, const DepthScale& scale, const Strictness& strictness,
                      Codes map, DepthNote& note);
void apply_corrections(const DepthNote& note, Codes map);

}  // namespace mvd
