// What etaextract tells mvdcompdown, back across the encoder.
#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <mutex>
#include <optional>

namespace mvd::gst {

/// The most access units that wait between mvdenc's encoder and its etaextract.
constexpr int kQueuedUnits = 8;

/// A new one comes with each choice of layout. Any thread may use it.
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
      const Report& report = reports_.front().second;
      if (report.coding_error) due.coding_error = report.coding_error;
      due.added_bytes += report.added_bytes;
    }
    return due;
  }

  /// Under alternate packing, mvdcompdown places keyframes, so that they fall on the first view.
  std::atomic<bool> keyframe_wanted = false;

 private:
  std::mutex mutex_;
  std::deque<std::pair<uint64_t, Report>> reports_;
};

}  // namespace mvd::gst
