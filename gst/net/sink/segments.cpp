#include "net/sink/segments.h"

#include <algorithm>
#include <utility>

namespace mvd::gst {
namespace {

/// For which a file waits for sound that is behind its pictures.
constexpr double kSoundSeconds = 0.5;
constexpr size_t kMostSounds = 500;
/// A source that can wait does, past this many.
constexpr size_t kMostClosing = 3;

}  // namespace

Segments::Segments(double seconds, Make make)
    : length_(static_cast<int64_t>(seconds * GST_SECOND)),
      make_(std::move(make)),
      current_(make_(true)) {}

void Segments::start(std::shared_ptr<Uplink> uplink) {
  uplink_ = std::move(uplink);
  current_->start(uplink_);
}

bool Segments::holds_up(const Supply& supply) const {
  return current_->holds_up(supply) || (!supply.is_live && closing_.size() > kMostClosing);
}

/// A file that has failed, as on a full disk, is no reason not to try the next.
void Segments::cut(int64_t time) {
  // Late cuts do not add up, but a long gap in the stream leaves no short file after it.
  const int64_t in_step = next_cut_.value_or(time) + length_;
  next_cut_ = in_step - time > length_ / 2 ? in_step : time + length_;
  has_asked_ = false;
  try {
    std::unique_ptr<Destination> next = make_(false);
    next->start(uplink_);
    closing_.push_back({std::exchange(current_, std::move(next)), time, steady_seconds()});
    cut_failure_.clear();
  } catch (const std::runtime_error& error) {
    cut_failure_ = error.what();
  }
}

void Segments::take_video(const Piece& piece, const Supply& supply) {
  const int64_t time = piece.shown.value_or(reached_);
  reached_ = std::max(reached_, time);
  pass_sound(reached_);
  if (time + kMillisecond >= next_cut_.emplace(next_cut_.value_or(time + length_))) {
    if (piece.is_keyframe()) {
      cut(time);
    } else if (!std::exchange(has_asked_, true)) {
      uplink_->ask_for_keyframe("a new segment is due");
    }
  }
  current_->take_video(piece, supply);
}

void Segments::take_sound(const Piece& piece) {
  sounds_.push_back(piece);
  if (sounds_.size() > kMostSounds) sounds_.pop_front();
  pass_sound(reached_);
}

void Segments::pass_sound(int64_t until) {
  for (; !sounds_.empty() && sounds_.front().shown < until; sounds_.pop_front()) {
    const Piece& piece = sounds_.front();
    for (const Closing& each : closing_) {
      if (piece.shown < each.cut) each.file->take_sound(piece);
      if (piece.end() >= each.cut) each.file->end();
    }
    if (closing_.empty() || piece.end() > closing_.back().cut) current_->take_sound(piece);
  }
}

void Segments::tend(const Supply& supply) {
  current_->tend(supply);
  has_worked_ |= current_->health().has_worked;
  std::erase_if(closing_, [&](const Closing& each) {
    each.file->tend(supply);
    if (supply.has_sound && !supply.lacks_sound && steady_seconds() - each.since < kSoundSeconds)
      return false;
    each.file->end();
    has_worked_ |= each.file->health().has_worked;
    has_lost_some_ |= !each.file->health().failure.empty();
    return each.file->is_done();
  });
}

void Segments::end() {
  pass_sound(INT64_MAX);
  for (const Closing& each : closing_) each.file->end();
  current_->end();
}

Health Segments::health() const {
  Health health = current_->health();
  if (health.failure.empty()) health.failure = cut_failure_;
  // If the first file cannot be written, the user is there to mend it.
  health.awaits_segment = has_worked_;
  health.has_lost_some = has_lost_some_;
  return health;
}

}  // namespace mvd::gst
