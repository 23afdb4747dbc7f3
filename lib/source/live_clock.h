// Gives a live source's frames the times at which they were taken, as nearly as their arrival
// tells. Times are in nanoseconds.
#pragma once

#include <cstdint>
#include <optional>

namespace mvd {

/// A source's own times say how far apart its frames are, but may start anywhere, jump, or run at
/// the wrong speed. So they are moved by an offset, which changes only when it is clearly wrong.
class LiveClock {
 public:
  /// `is_ours` if the source stamps by the clock that `now` is on, and so starts with no offset.
  explicit LiveClock(bool is_ours = false);

  /// The times that it gives always rise. A frame with none of its own gets `now`.
  int64_t place(std::optional<int64_t> own, int64_t now);
  /// For the sound beside those frames. Empty until a frame has had a time of its own.
  std::optional<int64_t> offset() const { return offset_; }

 private:
  void follow(int64_t own, int64_t now);

  int64_t most_lateness_;
  std::optional<int64_t> offset_;
  std::optional<int64_t> last_;
  std::optional<int64_t> late_since_;
  int64_t least_lateness_ = 0;  // Since then.
};

}  // namespace mvd
