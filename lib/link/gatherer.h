#pragma once

#include <optional>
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

  /// Returns the instants that this picture ends: the one before it, and its own.
  std::vector<Group> add(Item item, const PictureTag& tag, int pictures) {
    std::vector<Group> ended;
    if (tag.view >= pictures) return ended;
    const bool continues =
        std::ssize(group_) == pictures && tag.instant == last_.instant && tag.view > last_.view;
    if (!continues) {
      ended = finish();
      group_.resize(pictures);
    }
    group_.at(tag.view) = std::move(item);
    last_ = tag;
    if (tag.view + 1 == pictures) ended.push_back(std::move(finish().front()));
    return ended;
  }

  /// Returns the instant that has begun, if any.
  std::vector<Group> finish() {
    std::vector<Group> ended;
    if (!group_.empty()) ended.push_back(std::move(group_));
    group_.clear();
    return ended;
  }

 private:
  Group group_;
  PictureTag last_;
};

}  // namespace mvd
