// Keeps a sink's sound beside its pictures.
#pragma once

#include <algorithm>
#include <deque>

#include "net/piece.h"

namespace mvd::gst {

/// Sound that is not live waits for the picture, and so ends with it. Not thread-safe.
class SoundTrack {
 public:
  /// Outputs that open from now on have room for it, however long it takes to come.
  void expect() {
    is_expected_ = true;
    heard_at_ = steady_seconds();
  }
  bool is_expected() const { return is_expected_; }

  void add(Piece piece, bool is_live) {
    expect();
    is_live_ = is_live;
    if (piece.shown) waiting_.push_back(std::move(piece));
    if (waiting_.size() > kMostPieces) waiting_.pop_front();
  }
  /// A source that can wait should.
  bool is_full() const { return waiting_.size() >= kMostPieces; }
  void end() { has_ended_ = true; }

  void note_picture(const Piece& picture) {
    if (!video_end_ && is_expected_) heard_at_ = steady_seconds();
    video_end_ = std::max(video_end_.value_or(0), picture.end());
  }

  /// The next piece that is due.
  std::optional<Piece> take() {
    if (waiting_.empty() || !video_end_ ||
        (!is_live_ && waiting_.front().shown > *video_end_ + kLead)) {
      return std::nullopt;
    }
    Piece piece = std::move(waiting_.front());
    waiting_.pop_front();
    given_until_ = piece.shown.value_or(0);
    return piece;
  }

  /// None is to come for the pictures so far. What is not live can wait for sound that is slow to
  /// read, which silence would replace for good.
  bool is_lacking(bool video_is_live) const {
    if (!waiting_.empty() || has_ended_) return true;
    return steady_seconds() - heard_at_ > (video_is_live ? kSilentSeconds : kSlowSeconds);
  }

  /// Whether all has come that goes with the pictures so far.
  bool is_complete(bool video_is_live) const {
    return !is_expected_ || given_until_ >= video_end_.value_or(0) || is_lacking(video_is_live);
  }

 private:
  /// How far it leads the picture on the way out, which covers the delay of its encoder.
  static constexpr int64_t kLead = 100 * kMillisecond;
  static constexpr size_t kMostPieces = 3000;
  static constexpr double kSilentSeconds = 0.5;
  static constexpr double kSlowSeconds = 4;

  std::deque<Piece> waiting_;
  std::optional<int64_t> video_end_;
  int64_t given_until_ = 0;
  double heard_at_ = 0;
  bool is_expected_ = false;
  bool is_live_ = false;
  bool has_ended_ = false;
};

}  // namespace mvd::gst
