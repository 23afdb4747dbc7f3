// Disparity between two neighbouring views, from their pictures alone.
//
// It keeps nothing from one instant to the next, so sender and receiver agree on every frame,
// whichever frames either of them has missed.
#pragma once

#include "pixels/disparity/field.h"
#include "pixels/disparity/matcher.h"

namespace mvd {

class DisparityEstimator {
 public:
  /// Matches the views at a size that is at most `widest` across. They have their borders.
  void match(ConstBytes left, ConstBytes right, int widest, Workers& workers, bool brief);

  /// The result of `match`, for the left view (side 0) or the right, halved `level()` times.
  const Matches& matches(int side) const { return fine_.matches(side); }
  int level() const { return level_; }
  int drop_q2() const { return drop_q2_; }

  /// The result of `match` as a field that is already of the right size.
  void fill(int side, Field& field, Workers& workers) const;

 private:
  void build_pyramid(int side, ConstBytes view, int levels, bool brief, Workers& workers);

  int level_ = 0;
  int drop_q2_ = 0;
  std::array<std::vector<ByteBuffer>, 2> pyramids_;
  std::array<std::vector<ConstBytes>, 2> sizes_;  // The view, then its pyramid.
  Matcher rough_;
  Matcher fine_;
};

}  // namespace mvd
