#pragma once

#include <vector>

#include "image/held.h"
#include "receiver/label.h"

namespace mvd {

struct DecodedPicture {
  std::shared_ptr<const Label> label;
  HeldPicture picture{};
  std::optional<int64_t> due{};  ///< On the clock by which lateness is reported, in nanoseconds.
  std::shared_ptr<const void> context{};  ///< The caller's own.
};

/// Collects pictures, in display order, into instants. No view is ever shown in another's place,
/// whatever was lost, and a keyframe's instant that came whole is never dropped.
///
/// Where views take turns, a decoder patches a loss from the picture before, which is another
/// view's, and later pictures inherit that. So instants are withheld until the stream has mended
/// itself.
class Gatherer {
 public:
  /// The pictures of the instant that this one makes whole, by view; else none. Its label has a
  /// recipe.
  std::vector<DecodedPicture> add(DecodedPicture picture);
  /// Gives up the instant that has begun, if any.
  void finish();
  /// The same, where what follows is no loss but another part of the stream.
  void restart();
  /// The instants that were given up.
  uint64_t incomplete() const { return incomplete_; }
  uint64_t withheld() const { return withheld_; }
  bool is_broken() const { return entries_to_mend_ > 0; }

 private:
  void follow_damage(const std::shared_ptr<const Label>& label);
  bool came_before(const Label& label) const;
  bool continues(const Label& label) const;
  bool belong_together();
  bool are_close_in_time();

  std::vector<DecodedPicture> group_;
  std::vector<std::shared_ptr<const Label>> labels_;  // Of the group, and kept once it is whole.
  int64_t last_step_ = 0;                             // Between two pictures of one instant.
  std::shared_ptr<const Label> last_;
  int entries_to_mend_ = 0;
  bool tainted_ = false;  // The group.
  uint64_t incomplete_ = 0;
  uint64_t withheld_ = 0;
};

}  // namespace mvd
