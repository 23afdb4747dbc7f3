// What etaextract tells mvdcompdown, back across the encoder.
#pragma once

#include <gst/gst.h>

#include <cstdint>
#include <deque>
#include <map>
#include <mutex>
#include <optional>

namespace mvd::gst {

/// The most access units that wait between mvdenc's encoder and its etaextract.
constexpr int kQueuedUnits = 8;

/// Any thread may use it.
class Feedback {
 public:
  struct Report {
    std::optional<double> coding_error;  ///< Root mean square, in the packed luma.
    int64_t added_bytes = 0;             ///< What etaextract added, less what it took out.
  };

  /// For each access unit.
  void report(uint64_t instant, const Report& report) {
    const std::lock_guard lock(mutex_);
    reports_.emplace_back(instant, report);
  }

  /// Takes the reports that are due at this instant: the last error, and the sum of the bytes.
  /// A report is not due until it cannot still be queued, so that the stream does not depend on
  /// which thread ran first.
  Report take(uint64_t instant) {
    constexpr int kLag = kQueuedUnits + 4;
    const std::lock_guard lock(mutex_);
    Report due;
    for (; !reports_.empty() && reports_.front().first + kLag <= instant; reports_.pop_front()) {
      const auto& [of, report] = reports_.front();
      if (report.coding_error && of >= errors_from_) due.coding_error = report.coding_error;
      due.added_bytes += report.added_bytes;
    }
    return due;
  }

  /// For a change of layout.
  void forget_errors_before(uint64_t instant) {
    const std::lock_guard lock(mutex_);
    errors_from_ = instant;
  }

  /// mvdcompdown places keyframes, so that they fall on an instant's first picture, and so that a
  /// request outlives a restart of the encoder. The arguments are a force-key-unit event's.
  void want_keyframe(GstClockTime running_time = GST_CLOCK_TIME_NONE, guint count = 0) {
    const std::lock_guard lock(mutex_);
    const bool timed = GST_CLOCK_TIME_IS_VALID(running_time);
    keyframes_[timed ? static_cast<GstClockTimeDiff>(running_time) : G_MININT64] = count;
  }

  /// Takes the requests that are due, and gives the last one's count.
  std::optional<guint> take_keyframe(GstClockTimeDiff running_time) {
    const std::lock_guard lock(mutex_);
    const auto later = keyframes_.upper_bound(running_time);
    if (later == keyframes_.begin()) return std::nullopt;
    const guint count = std::prev(later)->second;
    keyframes_.erase(keyframes_.begin(), later);
    return count;
  }

 private:
  std::mutex mutex_;
  std::deque<std::pair<uint64_t, Report>> reports_;
  uint64_t errors_from_ = 0;
  std::map<GstClockTimeDiff, guint> keyframes_;
};

}  // namespace mvd::gst
