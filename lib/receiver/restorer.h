// The receiver after the decoder: from pictures to views.
#pragma once

#include <mutex>
#include <utility>

#include "pixels/fusion/display.h"
#include "receiver/gatherer.h"
#include "receiver/shedder.h"
#include "receiver/still.h"
#include "receiver/warper.h"

namespace mvd {

/// An instant that lacks only fusion, which another thread may do while the next is matched.
struct WarpedInstant {
  std::shared_ptr<const Recipe> recipe;
  std::shared_ptr<const Instant> instant;
  std::shared_ptr<const Geometry> geometry;  ///< Of the restored views.
  std::vector<HeldPicture> decoded;     ///< Where they have owners. `instant` may refer to them.
  std::shared_ptr<StillViews> still{};  ///< Null unless it repeats the instant before.
  bool is_shed = false;                 ///< It is only interpolated, for want of time.

  /// Writes all views, side by side. `out` may also be of the size at which they are fused.
  void fuse(const Picture& out, Workers& all, Show show = Show::kViews) const;
  /// The same with none of the sender's weights, for comparison.
  void interpolate(const Picture& out, Workers& workers) const;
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
    uint64_t withheld = 0;
    uint64_t interpolated = 0;  ///< These two for want of time.
    uint64_t dropped = 0;
    uint64_t repeated = 0;  ///< Equal to the one before, and so not matched again.
  };

  /// For each picture of one of our streams, in display order. Gives the instant that it makes
  /// whole. Throws InvalidInput if pictures are not of the size that the stream states.
  std::optional<Whole> add(DecodedPicture picture, Workers& workers);
  /// In place of `add`, for a caller that restores the views itself. Gives the pictures of the
  /// instant that this one makes whole, and needs only their sizes.
  std::vector<DecodedPicture> gather(DecodedPicture picture);
  /// Whether there is time to show a picture of an ordinary stream.
  bool admits(std::optional<int64_t> due) { return effort_for(due) != Effort::kDrop; }
  /// True once for each loss that only a keyframe mends soon.
  bool take_wish_for_keyframe() { return std::exchange(wishes_keyframe_, false); }
  /// Why nothing is shown, once; else empty.
  std::string take_complaint();
  /// Finds the disparity even where the sender has found that fusion gains nothing by it.
  void set_always_match(bool always) { always_match_ = always; }
  /// Without it, views are only interpolated.
  void set_fusion(bool fuses) { fuses_ = fuses; }
  /// Lets go of the decoder's last pictures.
  void release() { last_.reset(); }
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
  WarpedInstant warp(const std::shared_ptr<const Recipe>& recipe,
                     const std::vector<DecodedPicture>& group, Workers& all);
  void count_incomplete();

  Gatherer gatherer_;
  Warper warper_;
  std::optional<WarpedInstant> last_;  // If the next may repeat it.
  std::shared_ptr<const Recipe> plain_recipe_;
  int misfits_allowed_ = 0;
  bool wishes_keyframe_ = false;
  int unshown_ =
      0;  // Pictures in a row, or all there were if the stream has ended with none shown.
  bool always_match_ = false;
  bool fuses_ = true;
  bool complained_ = false;

  mutable std::mutex mutex_;
  Shedder shedder_;
  Counts counts_;
};

}  // namespace mvd
