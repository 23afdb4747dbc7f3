#include "receiver/gatherer.h"

#include <algorithm>
#include <utility>

namespace mvd {
namespace {

/// Tags come round after a little more than this many instants.
constexpr int kLongestStep = PictureTag::kInstants - 2;

/// A wave of intra refresh starts at one entry point, and has passed by the next.
constexpr int kEntriesToMend = 2;

int64_t period_of(const Label& label) {
  return static_cast<int64_t>(1e9 / instants_a_second(label.recipe->format));
}

bool is_next(const Label& last, const Label& label) {
  const bool came_round = label.after_loss && (!last.time || !label.time ||
                                               (*label.time - *last.time) / 2 > period_of(label));
  return last.recipe->format == label.recipe->format && !came_round &&
         last.is_followed_by(label.tag);
}

bool checks_hold(std::vector<std::shared_ptr<const Label>> labels) {
  std::sort(labels.begin(), labels.end(),
            [](const auto& a, const auto& b) { return a->number < b->number; });
  std::optional<uint32_t> before;
  for (const auto& label : labels) {
    before = chained_check(label->digest, before);
    if (label->tag.check != before) return false;
  }
  return true;
}

}  // namespace

void Gatherer::follow_damage(const std::shared_ptr<const Label>& label) {
  // After a seek, the decoder keeps the pictures from the keyframe to the target to itself.
  // A link that leaves pictures out, and reports no loss, vouches for the mended one after them.
  const bool is_vouched = last_ && label->mended && !label->after_loss;
  if (last_ ? !is_vouched && !is_next(*last_, *label) : !label->after_intra)
    entries_to_mend_ = kEntriesToMend;
  if (label->entry && entries_to_mend_ > 0) --entries_to_mend_;
  if (label->intra || label->pictures() == 1) entries_to_mend_ = 0;
  last_ = label;
}

bool Gatherer::came_before(const Label& label) const {
  return std::any_of(labels_.begin(), labels_.end(), [&](const auto& old) {
    // In a still scene, pictures of one tag can be equal to the byte.
    const bool same_time = old->time && label.time ? old->time == label.time : !label.after_loss;
    return old->tag == label.tag && old->digest == label.digest && same_time;
  });
}

bool Gatherer::continues(const Label& label) const {
  if (group_.empty()) return false;
  const Label& last = *labels_.back();
  return label.tag.instant == last.tag.instant && label.tag.view > last.tag.view &&
         label.recipe->format == last.recipe->format;
}

/// For tags with no check. A stream that is always slower than its frame rate says passes too.
bool Gatherer::are_close_in_time() {
  const int64_t period = period_of(*labels_[0]);
  bool close = true;
  for (size_t k = 1; k < labels_.size(); ++k) {
    const Label& before = *labels_[k - 1];
    const Label& label = *labels_[k];
    if (!before.time || !label.time) continue;
    const int64_t step = std::abs(*label.time - *before.time);
    const int64_t usual = std::max(period, std::exchange(last_step_, step));
    // A keyframe is large, so a link often stalls behind it.
    close &= step / kLongestStep < usual || (labels_[0]->keyframe && !label.after_loss);
  }
  return close;
}

bool Gatherer::belong_together() {
  const bool checked = std::any_of(labels_.begin(), labels_.end(),
                                   [](const auto& label) { return label->tag.check.has_value(); });
  return checked ? checks_hold(labels_) : are_close_in_time();
}

std::vector<DecodedPicture> Gatherer::add(DecodedPicture picture) {
  const std::shared_ptr<const Label> label = picture.label;
  const int pictures = label->pictures();
  if (label->tag.view < 0 || label->tag.view >= pictures) return {};
  if (pictures > 1 && came_before(*label)) return {};
  if (label->mended || !continues(*label)) finish();
  follow_damage(label);
  tainted_ = is_broken() || (tainted_ && !group_.empty());
  labels_.push_back(label);
  group_.push_back(std::move(picture));
  if (label->tag.view + 1 < pictures) return {};
  std::vector<DecodedPicture> group = std::exchange(group_, {});
  if (std::ssize(group) == pictures) {
    if (belong_together()) {
      withheld_ += tainted_ ? 1 : 0;
      if (tainted_) group.clear();
      return group;
    }
    entries_to_mend_ = kEntriesToMend;
  }
  labels_.clear();
  ++incomplete_;
  return {};
}

void Gatherer::restart() {
  finish();
  last_.reset();
  entries_to_mend_ = 0;
}

void Gatherer::finish() {
  incomplete_ += group_.empty() ? 0 : 1;
  group_.clear();
  labels_.clear();
}

}  // namespace mvd
