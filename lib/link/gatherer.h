#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "stream/access_unit.h"

namespace mvd {

/// Collects the pictures of alternate packing, in display order, into instants. A picture is never
/// put in another view's place or another instant, whatever was lost.
template <class Item>
class Gatherer {
 public:
  /// By view. A view whose picture was lost is empty.
  using Group = std::vector<std::optional<Item>>;

  /// Returns the instants that this picture ends: the one before it, and its own. Tags repeat, so
  /// `near` says whether the picture is close enough in time to the last to be of its instant.
  std::vector<Group> add(Item item, const PictureTag& tag, int pictures, bool near = true) {
    if (tag.view < 0 || tag.view >= pictures) return {};
    const bool same_instant =
        pictures > 1 && pictures == pictures_ && near && tag.instant == last_.instant;
    if (same_instant && tag.view <= last_.view) return {};  // It came twice.
    std::vector<Group> ended;
    if (!same_instant) {
      ended = finish();
      group_.resize(pictures);
    }
    group_[tag.view] = std::move(item);
    last_ = tag;
    pictures_ = pictures;
    if (tag.view + 1 == pictures) ended.push_back(std::exchange(group_, {}));
    return ended;
  }

  /// Returns the instant that has begun, if any, and starts afresh.
  std::vector<Group> finish() {
    std::vector<Group> ended;
    if (!group_.empty()) ended.push_back(std::exchange(group_, {}));
    pictures_ = 0;
    return ended;
  }

 private:
  Group group_;
  PictureTag last_;
  int pictures_ = 0;
};

}  // namespace mvd
