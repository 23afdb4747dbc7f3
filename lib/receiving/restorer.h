// The receiver after the decoder: from pictures to views.
#pragma once

#include <mutex>

#include "fusion/display.h"
#include "receiving/gatherer.h"
#include "receiving/shedder.h"
#include "receiving/warper.h"

namespace mvd {

/// An instant that lacks only fusion, which another thread may do while the next is matched.
struct WarpedInstant {
  std::shared_ptr<const Recipe> recipe;
  std::shared_ptr<const Instant> instant;

  /// Writes all views, side by side.
  void fuse(const Picture& out, Workers& workers, Show show = Show::kViews) const {
    display(show, *recipe->fusion, *instant, out, workers);
  }
};

class Restorer {
 public:
  struct Whole {
    std::shared_ptr<const void> context;  ///< Of its first picture.
    std::optional<int64_t> due;
    std::optional<WarpedInstant> warped;  ///< Empty if it was shed.
  };
  struct Counts {
    uint64_t shown = 0;
    uint64_t incomplete = 0;
    uint64_t interpolated = 0;  ///< These two for want of time.
    uint64_t dropped = 0;
  };

  /// For each picture of one of our streams, in display order. Gives the instant that it makes
  /// whole. Throws InvalidInput if pictures are not of the size that the stream states.
  std::optional<Whole> add(DecodedPicture picture, Workers& workers);
  /// Whether there is time to show a picture of an ordinary stream.
  bool admits(std::optional<int64_t> due) { return effort_for(due) != Effort::kDrop; }
  /// At the end of a stream.
  void finish();
  /// After a seek.
  void restart();

  // Any thread may call these two.
  /// The instant that was `due` was shown `lateness` nanoseconds too late; negative is early.
  void report_lateness(int64_t due, int64_t lateness);
  Counts counts() const;

 private:
  bool fits(const DecodedPicture& picture);
  Effort effort_for(std::optional<int64_t> due);
  std::shared_ptr<const Recipe> without_fusion(const Recipe& recipe);
  void count_incomplete();

  Gatherer gatherer_;
  Warper warper_;
  std::shared_ptr<const Recipe> plain_recipe_;
  int misfits_allowed_ = 0;

  mutable std::mutex mutex_;
  Shedder shedder_;
  Counts counts_;
};

}  // namespace mvd
