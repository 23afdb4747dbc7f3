#include "receiver/reader.h"

#include "format/mending.h"

namespace mvd {

void Reader::restart() {
  after_intra_ = is_held_ = false;
  keeper_.forget();
  stream_ = Stream::kUnknown;
}

void Reader::take_as_ordinary(const Label& label) {
  if (!recipe() || recipe()->format != label.recipe->format) return;
  keeper_.forget();
  stream_ = Stream::kOrdinary;
}

std::shared_ptr<const Label> Reader::read(const AccessUnitContent& unit, const Arrival& arrival) {
  keeper_.follow(unit);
  if (arrival.height != 0) {
    keeper_.expect_size(arrival.width, arrival.height, !unit.side_data.empty());
  }
  const bool marked = unit.tag || !unit.side_data.empty();
  // A parser may repeat the headers before any picture, but only the sender adds side data.
  const bool entry = unit.keyframe || (unit.entry && !unit.side_data.empty());
  if (recipe()) {
    if (entry) stream_ = Stream::kOurs;
  } else if (!marked && (unit.keyframe || arrival.marked_joinable)) {
    stream_ = Stream::kOrdinary;
  } else if (marked || stream_ == Stream::kOurs) {
    stream_ = Stream::kUnknown;
  }
  if (stream_ == Stream::kUnknown) {
    ++skipped_;
    after_intra_ = false;
    return nullptr;
  }
  const bool was_held = is_held_;
  // Intra refresh never gives a keyframe, and its entry points are the best there is.
  is_held_ = holds_ && (is_held_ || (arrival.after_loss && units_ > 0)) && !unit.keyframe && !entry;
  wishes_keyframe_ |= is_held_ && !was_held;
  if (is_held_) {
    ++skipped_;
    return nullptr;
  }
  after_intra_ |= unit.keyframe || unit.intra;
  Label label{.recipe = stream_ == Stream::kOurs ? recipe() : nullptr,
              .digest = unit.digest,
              .number = units_++,
              .time = arrival.time,
              .keyframe = unit.keyframe,
              .intra = unit.keyframe || unit.intra,
              .after_intra = after_intra_,
              .entry = entry,
              .marked = marked,
              .mended = unit.mended,
              .after_loss = arrival.after_loss,
              .depth_notes = unit.depth_notes};
  const int before = unit.has_slice ? std::exchange(frame_number_, unit.frame_number) : 0;
  if (unit.mended && label.recipe)
    label.left_out = (unit.frame_number - before - 1 + kFrameNumbers) % kFrameNumbers;
  // An untagged picture of alternating views is still decoded, since others refer to it.
  if (label.pictures() > 1) label.tag = unit.tag.value_or(PictureTag{Label::kUnknownView});
  return std::make_shared<Label>(std::move(label));
}

}  // namespace mvd
