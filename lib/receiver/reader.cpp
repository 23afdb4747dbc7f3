#include "receiver/reader.h"

#include <algorithm>
#include <bit>

#include "format/depth_notes.h"
#include "format/mending.h"
#include "image/error.h"

namespace mvd {

void Label::add_depth_notes(DepthNotes& notes) const {
  try {
    read_depth_notes(depth_notes, notes);
  } catch (const InvalidInput&) {
    return;
  }
}

std::vector<std::vector<uint8_t>> Label::stand_ins(int length_size) const {
  std::vector<std::vector<uint8_t>> units;
  for (int back = left_out; back > 0; --back) {
    units.push_back(stand_in((frame_number - back + kFrameNumbers) % kFrameNumbers,
                             recipe->arrangement.width, recipe->arrangement.height, length_size));
  }
  return units;
}

void Reader::restart() {
  after_intra_ = is_held_ = false;
  key_pictures_left_ = 0;
  keeper_.forget();
  stream_ = Stream::kUnknown;
}

void Reader::take_as_ordinary(const Label& label) {
  if (!recipe() || recipe()->format != label.recipe->format) return;
  keeper_.forget();
  stream_ = Stream::kOrdinary;
}

void Reader::check_size(const Arrival& arrival) {
  int64_t pixels = int64_t{arrival.width} * arrival.height;
  if (recipe()) {
    const StreamFormat& format = recipe()->format;
    const DepthFormat& maps = format.depth;
    pixels =
        std::max(pixels, int64_t{format.views} * format.width * format.height +
                             int64_t{std::popcount(maps.view_mask)} * maps.width * maps.height);
  }
  if (pixels <= max_pixels_) return;
  restart();
  throw Unsupported(text("a frame of this stream has ", pixels, " pixels in all, and the limit is ",
                         max_pixels_,
                         "; if you trust the stream and have the memory, raise max-pixels"));
}

bool Reader::is_of_key_instant(const Label& label) {
  if (label.keyframe) {
    key_instant_ = label.tag.instant;
    key_pictures_left_ = label.pictures();
  }
  if (key_pictures_left_ == 0) return false;
  // With B-frames, a later picture may come between, and the instant's own refer to it.
  key_pictures_left_ -= label.tag.instant == key_instant_ ? 1 : 0;
  return true;
}

std::shared_ptr<const Label> Reader::read(const AccessUnitContent& unit, const Arrival& arrival) {
  keeper_.follow(unit);
  if (arrival.height != 0) {
    keeper_.expect_size(arrival.width, arrival.height, !unit.side_data.empty());
  }
  check_size(arrival);
  const bool marked = unit.tag || !unit.side_data.empty();
  // A parser may repeat the headers before any picture, but only the sender adds side data.
  const bool entry = unit.keyframe || (unit.entry && !unit.side_data.empty());
  if (recipe()) {
    if (entry) stream_ = Stream::kOurs;
  } else if (!marked && (unit.keyframe || arrival.marked_joinable)) {
    stream_ = Stream::kOrdinary;
  } else if (marked || stream_ == Stream::kOurs) {
    // The keyframe that passed for an ordinary one had lost its side data.
    wishes_keyframe_ |= stream_ == Stream::kOrdinary;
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
              .frame_number = unit.frame_number,
              .depth_notes = unit.depth_notes,
              .attachments = unit.attachments};
  const int before = unit.has_slice ? std::exchange(frame_number_, unit.frame_number) : 0;
  if (unit.mended && label.recipe)
    label.left_out = (unit.frame_number - before - 1 + kFrameNumbers) % kFrameNumbers;
  // An untagged picture of alternating views is still decoded, since others refer to it.
  if (label.pictures() > 1) label.tag = unit.tag.value_or(PictureTag{Label::kUnknownView});
  views_take_turns_ = label.pictures() > 1;
  if (key_instants_only_ && unit.has_slice && !is_of_key_instant(label)) return nullptr;
  return std::make_shared<Label>(std::move(label));
}

}  // namespace mvd
