// What etaparse remembers of the pictures in the decoder, for a decoder that drops metas.
#pragma once

#include <algorithm>
#include <deque>

#include "common/refs.h"
#include "receiver/cargo.h"

namespace mvd::gst {

class Ledger {
 public:
  /// In decoding order.
  void add(GstClockTime pts, std::shared_ptr<const CodedPicture> picture) {
    if (entries_.size() == kLength) entries_.pop_front();
    entries_.push_back({pts, std::move(picture)});
  }

  /// In display order. Null for a picture that was never added, or was taken before.
  std::shared_ptr<const CodedPicture> take(GstClockTime pts) {
    if (entries_.empty()) return nullptr;
    const bool timed = GST_CLOCK_TIME_IS_VALID(pts) &&
                       std::all_of(entries_.begin(), entries_.end(),
                                   [](auto& e) { return GST_CLOCK_TIME_IS_VALID(e.pts); });
    const auto found = timed ? nearest(pts) : next_in_turn();
    last_ = std::move(found->picture);
    entries_.erase(found);
    return last_;
  }

 private:
  /// More pictures than a decoder and its threads hold.
  static constexpr size_t kLength = 96;

  struct Entry {
    GstClockTime pts;
    std::shared_ptr<const CodedPicture> picture;
  };
  using Entries = std::deque<Entry>;

  /// Some decoders round timestamps.
  Entries::iterator nearest(GstClockTime pts) {
    return std::min_element(entries_.begin(), entries_.end(), [pts](auto& a, auto& b) {
      return std::abs(GST_CLOCK_DIFF(a.pts, pts)) < std::abs(GST_CLOCK_DIFF(b.pts, pts));
    });
  }

  /// With no timestamps, only tags show the display order.
  Entries::iterator next_in_turn() {
    const int pictures = last_ && last_->recipe ? last_->recipe->arrangement.pictures : 1;
    if (pictures == 1) return entries_.begin();
    const int view = last_->tag.view + 1;
    const PictureTag next{view % pictures,
                          (last_->tag.instant + view / pictures) % PictureTag::kInstants};
    // Any further on, the same tag would be a later instant's.
    const auto end = entries_.begin() + std::min<ptrdiff_t>(std::ssize(entries_), 6 * pictures);
    const auto found =
        std::find_if(entries_.begin(), end, [&](auto& e) { return e.picture->tag == next; });
    return found != end ? found : entries_.begin();
  }

  Entries entries_;
  std::shared_ptr<const CodedPicture> last_;
};

}  // namespace mvd::gst
