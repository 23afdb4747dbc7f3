// At the tallest edges of a map that keeps every other row, the sender says which side each dropped
// sample lies on. A wrong guess there would cost more than all other errors together.
#pragma once

#include <span>

#include "pixels/depth/note.h"

namespace mvd {

struct Side {
  int x;
  bool is_above;  ///< The sample takes the code above it, or else that below.
};

class Sides {
 public:
  /// `kept` is the map's kept rows, corrected, and is padded.
  void decode(const DepthNote& note, ConstCodes kept);
  /// For the dropped row below kept row `row`.
  std::span<const Side> below(int row) const;

 private:
  std::vector<Side> sides_;
  std::vector<size_t> starts_;
};

/// Writes the note's `edge` and `sides`. `truth` is whole, and row `phase` of it is the first that
/// is kept. Edges count from a height of `least_edge`, or from whatever height leaves no more of
/// them than fit in `bytes`, unless that is 0.
void encode_sides(ConstCodes kept, ConstCodes truth, int phase, int least_edge, double bytes,
                  DepthNote& note);

}  // namespace mvd
