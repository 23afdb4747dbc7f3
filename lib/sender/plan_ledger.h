// The plans of the pictures that are in an encoder which cannot carry them itself.
#pragma once

#include <algorithm>
#include <atomic>
#include <deque>
#include <mutex>

#include "sender/plan.h"

namespace mvd {

/// Any thread may use it.
class PlanLedger {
 public:
  /// In display order.
  void add(PlannedPicture picture) {
    const std::lock_guard lock(mutex_);
    if (is_needless_) return;
    pictures_.push_back(std::move(picture));
    if (pictures_.size() > kMostPictures) pictures_.pop_front();
  }

  /// For an encoder that makes up its own times, but keeps the order.
  void ignore_times() { heeds_times_ = false; }

  /// The picture of that running time, or else the oldest.
  std::optional<PlannedPicture> take(std::optional<int64_t> time) {
    const std::lock_guard lock(mutex_);
    is_used_ = true;
    if (pictures_.empty()) return std::nullopt;
    auto found = std::ranges::find_if(pictures_, [&](const PlannedPicture& each) {
      return time && heeds_times_ && std::abs(each.time() - *time) < kRounding;
    });
    if (found == pictures_.end()) found = pictures_.begin();
    PlannedPicture picture = std::move(*found);
    pictures_.erase(found);
    return picture;
  }

  /// A picture has come through. If it did not need the ledger, none will.
  void note_arrival() {
    const std::lock_guard lock(mutex_);
    is_needless_ = !is_used_;
    if (is_needless_) pictures_.clear();
  }

  /// After a flush.
  void clear() {
    const std::lock_guard lock(mutex_);
    pictures_.clear();
  }

 private:
  static constexpr size_t kMostPictures = 64;
  /// Some encoders keep times at 90 kHz, or in microseconds.
  static constexpr int64_t kRounding = 100'000;

  std::atomic<bool> heeds_times_ = true;
  std::mutex mutex_;
  std::deque<PlannedPicture> pictures_;
  bool is_used_ = false;
  bool is_needless_ = false;
};

}  // namespace mvd
