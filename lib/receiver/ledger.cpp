#include "receiver/ledger.h"

#include <algorithm>

namespace mvd {
namespace {

/// More pictures than a decoder and its threads hold.
constexpr size_t kLength = 96;
/// In instants. Any further on, the same tag could be a later instant's.
constexpr int kFarthestReordering = PictureTag::kInstants - 2;

}  // namespace

void Ledger::add(std::optional<int64_t> stamp, std::shared_ptr<const Label> label) {
  if (entries_.size() == kLength) entries_.pop_front();
  entries_.push_back({stamp, std::move(label)});
}

std::shared_ptr<const Label> Ledger::take(std::optional<int64_t> stamp) {
  if (entries_.empty()) return nullptr;
  const bool all_stamped = std::all_of(entries_.begin(), entries_.end(),
                                       [](const Entry& entry) { return entry.stamp.has_value(); });
  const auto found = stamp && all_stamped ? nearest(*stamp) : next_in_turn();
  last_ = std::move(found->label);
  entries_.erase(found);
  return last_;
}

std::shared_ptr<const Label> Ledger::take_exactly(int64_t stamp) {
  return !entries_.empty() && nearest(stamp)->stamp == stamp ? take(stamp) : nullptr;
}

Ledger::Entries::iterator Ledger::nearest(int64_t stamp) {
  const auto distance = [stamp](const Entry& entry) {
    return std::abs(entry.stamp.value_or(0) - stamp);
  };
  return std::min_element(entries_.begin(), entries_.end(), [&](const Entry& a, const Entry& b) {
    return distance(a) < distance(b);
  });
}

/// With no stamps, only tags show the display order.
Ledger::Entries::iterator Ledger::next_in_turn() {
  const int pictures = last_ ? last_->pictures() : 1;
  if (pictures == 1) return entries_.begin();
  const auto end =
      entries_.begin() + std::min<ptrdiff_t>(std::ssize(entries_), kFarthestReordering * pictures);
  const auto found = std::find_if(entries_.begin(), end, [&](const Entry& entry) {
    return last_->is_followed_by(entry.label->tag);
  });
  return found != end ? found : entries_.begin();
}

}  // namespace mvd
