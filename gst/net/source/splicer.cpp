#include "net/source/splicer.h"

#include <gst/app/app.h>

#include <algorithm>
#include <utility>

namespace mvd::gst {
namespace {

/// For a source to show whether it has sound.
constexpr double kHoldSeconds = 0.4;
constexpr size_t kMostHeld = 200;
constexpr int kMostPassedOver = 600;
/// A live source's bursts must not hold it up. The other kind is only read ahead.
constexpr int kLiveBacklog = 240;
constexpr int kBacklog = 16;
constexpr size_t kMostEarlySounds = 3000;
constexpr int64_t kJump = GST_SECOND;
constexpr int64_t kGap = 100 * kMillisecond;
constexpr double kSilentSeconds = 0.5;
constexpr double kSlowSoundSeconds = 4;
constexpr std::chrono::milliseconds kTurn(2);

}  // namespace

Splicer::Splicer(ObjectRef<GstElement> video, ObjectRef<GstElement> sound, bool is_live)
    : video_(std::move(video)),
      sound_(std::move(sound)),
      is_live_(is_live),
      knows_tracks_(!sound_) {}

void Splicer::connect(bool repeats_times) {
  const std::lock_guard lock(mutex_);
  offset_ = is_live_ ? std::optional<int64_t>(0) : std::nullopt;
  times_ = repeats_times ? std::optional(DistinctTimes()) : std::nullopt;
  sounds_.clear();
}

/// A source that starts again goes on where the stream's time has got to.
void Splicer::keep_time(int64_t time) {
  if (offset_ && (!began_at_ || time + *offset_ > video_end_ - kJump)) return;
  int64_t now = 0;
  if (is_live_) {
    now = nanoseconds(gst_element_get_current_running_time(video_.get())).value_or(0);
  } else if (began_at_) {
    now = static_cast<int64_t>((steady_seconds() - *began_at_) * GST_SECOND);
  }
  offset_ = (began_at_ ? std::max(now, video_end_ + kGap) : 0) - time;
}

void Splicer::take_video(Piece piece, std::optional<int64_t> latency) {
  std::unique_lock lock(mutex_);
  // Time zero is the first picture's, so it must be one that can be shown.
  if (!began_at_ && passed_over_++ < kMostPassedOver && !piece.is_entry()) return;
  if (times_) times_->apply(piece);
  if (piece.shown || !began_at_)
    keep_time(began_at_ ? piece.shown.value_or(0)
                        : piece.decoded.value_or(piece.shown.value_or(0)));
  piece.move_by(offset_.value_or(0));
  began_at_ = began_at_.value_or(steady_seconds());
  bytes_ += piece.size();
  // Before the lock is let go, or a first picture would seem to have come long ago.
  video_at_ = steady_seconds();
  video_end_ = std::max(video_end_, piece.end());
  if (is_live_ && piece.shown) arrivals_.emplace_back(*piece.shown, steady_seconds());
  if (arrivals_.size() > kLiveBacklog) arrivals_.pop_front();
  if (is_live_ && latency && std::exchange(latency_, latency) != latency) {
    lock.unlock();
    gst_app_src_set_latency(GST_APP_SRC(video_.get()), *latency, -1);
    lock.lock();
  }
  is_held_up_ = true;
  while (inlets_ && !is_hurried_ && inlets_->waiting() >= (is_live_ ? kLiveBacklog : kBacklog))
    moved_.wait_for(lock, kTurn);
  is_held_up_ = false;
  video_at_ = steady_seconds();
  if (inlets_) {
    inlets_->push_video(piece);
    pass_sound();
    return;
  }
  held_.push_back(std::move(piece));
  if (knows_tracks_ || held_.size() >= kMostHeld) stop_holding();
}

void Splicer::stop_holding() {
  if (inlets_) return;
  inlets_.emplace(keep(video_.get()), keep(sound_.get()),
                  Inlets::Timing{.start = 0, .keeps_metas = true});
  for (const Piece& piece : std::exchange(held_, {})) inlets_->push_video(piece);
  pass_sound();
}

void Splicer::take_sound(Piece piece) {
  std::unique_lock lock(mutex_);
  while (!is_live_ && !is_hurried_ && inlets_ && inlets_->is_full_of_sound())
    moved_.wait_for(lock, kTurn);
  sound_at_ = steady_seconds();
  if (!piece.shown) return;
  sounds_.push_back(std::move(piece));
  if (sounds_.size() > kMostEarlySounds) sounds_.pop_front();
  pass_sound();
}

void Splicer::pass_sound() {
  for (; inlets_ && offset_ && !sounds_.empty(); sounds_.pop_front()) {
    Piece& piece = sounds_.front();
    piece.move_by(*offset_);
    sound_end_ = piece.end();
    if (piece.shown >= 0 && !inlets_->is_full_of_sound()) inlets_->push_sound(piece);
  }
}

void Splicer::set_hurried(bool is_hurried) {
  const std::lock_guard lock(mutex_);
  is_hurried_ = is_hurried;
  moved_.notify_all();
}

void Splicer::expect_sound() {
  const std::lock_guard lock(mutex_);
  has_sound_ = knows_tracks_ = true;
  sound_at_ = steady_seconds();
}

void Splicer::know_tracks() {
  const std::lock_guard lock(mutex_);
  knows_tracks_ = true;
}

std::optional<bool> Splicer::has_sound() const {
  const std::lock_guard lock(mutex_);
  return has_sound_ || inlets_ ? std::optional(has_sound_) : std::nullopt;
}

void Splicer::tend() {
  const std::lock_guard lock(mutex_);
  if (began_at_ && (knows_tracks_ || steady_seconds() - *began_at_ > kHoldSeconds)) stop_holding();
}

void Splicer::end() {
  const std::lock_guard lock(mutex_);
  stop_holding();
  gst_app_src_end_of_stream(GST_APP_SRC(video_.get()));
  if (sound_) gst_app_src_end_of_stream(GST_APP_SRC(sound_.get()));
}

bool Splicer::has_begun() const {
  const std::lock_guard lock(mutex_);
  return began_at_.has_value();
}

uint64_t Splicer::bytes() const {
  const std::lock_guard lock(mutex_);
  return bytes_;
}

double Splicer::silent_seconds() const {
  const std::lock_guard lock(mutex_);
  return !began_at_ || is_held_up_ ? 0 : steady_seconds() - video_at_;
}

double Splicer::seconds_since(int64_t time) {
  const std::lock_guard lock(mutex_);
  while (!arrivals_.empty() && arrivals_.front().first < time) arrivals_.pop_front();
  return arrivals_.empty() ? 0 : steady_seconds() - arrivals_.front().second;
}

bool Splicer::has_its_sound() const {
  const std::lock_guard lock(mutex_);
  return sound_end_ >= video_end_ ||
         steady_seconds() - sound_at_ > (is_live_ ? kSilentSeconds : kSlowSoundSeconds);
}

}  // namespace mvd::gst
