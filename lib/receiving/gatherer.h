#pragma once

#include <vector>

#include "image/held.h"
#include "receiving/label.h"

namespace mvd {

struct DecodedPicture {
  std::shared_ptr<const Label> label;
  HeldPicture picture{};
  std::optional<int64_t> due{};  ///< On the clock by which lateness is reported, in nanoseconds.
  std::shared_ptr<const void> context{};  ///< The caller's own.
};

/// Collects pictures, in display order, into instants. A picture is never put in another view's
/// place or another instant, whatever was lost, and an instant that came whole is never dropped.
class Gatherer {
 public:
  /// The pictures of the instant that this one makes whole, by view; else none. Its label has a
  /// recipe.
  std::vector<DecodedPicture> add(DecodedPicture picture);
  /// Gives up the instant that has begun, if any.
  void finish();
  /// The instants that were given up.
  uint64_t incomplete() const { return incomplete_; }

 private:
  bool came_before(const Label& label) const;
  bool continues(const Label& label) const;
  bool belong_together();
  bool are_close_in_time();

  std::vector<DecodedPicture> group_;
  std::vector<std::shared_ptr<const Label>> labels_;  // Of the group, and kept once it is whole.
  int64_t last_step_ = 0;                             // Between two pictures of one instant.
  uint64_t incomplete_ = 0;
};

}  // namespace mvd
