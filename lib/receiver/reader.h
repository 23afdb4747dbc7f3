// The receiver before the decoder: side data, joining a stream, and which picture is which.
#pragma once

#include <utility>

#include "receiver/label.h"
#include "receiver/recipe_keeper.h"

namespace mvd {

/// Of an instant, with all its views and maps. Eight views of 3840x2160 fit.
constexpr int kDefaultMaxPixels = 8192 * 8192;

class Reader {
 public:
  /// What a transport or a parser may know of an access unit.
  struct Arrival {
    std::optional<int64_t> time{};  ///< When it is to be shown, in nanoseconds.
    bool after_loss = false;
    bool marked_joinable = false;
    int width = 0;  ///< Of the coded picture; 0 if not known.
    int height = 0;
  };

  /// For each access unit, in decoding order. Null for one that is not worth decoding, since no
  /// entry point has come. Throws Unsupported for a later format version, and past the limit on
  /// pixels.
  std::shared_ptr<const Label> read(const AccessUnitContent& unit, const Arrival& arrival);

  /// A few bytes can ask for gigabytes, so a larger stream is refused before it is decoded.
  void set_max_pixels(int64_t pixels) { max_pixels_ = pixels; }
  /// For fast forward: only the pictures of a keyframe's instant are worth decoding.
  void set_key_instants_only(bool only) { key_instants_only_ = only; }
  /// Whether a keyframe of the last stream that was read holds only one of an instant's pictures.
  bool views_take_turns() const { return views_take_turns_; }

  /// Whether what follows a loss is passed over, up to the next entry point.
  void set_holds(bool holds) { holds_ = holds; }
  /// True once for each loss that is being waited out.
  bool take_wish_for_keyframe() { return std::exchange(wishes_keyframe_, false); }

  /// Another stream follows. It goes on from the last if that was an ordinary one.
  void forget_side_data() { keeper_.forget(); }
  /// Where `Arrival` has no size: an unmarked picture has turned out to be of another than its
  /// label's.
  void take_as_ordinary(const Label& label);
  /// After a seek.
  void restart();

  /// Null until a format has come.
  const std::shared_ptr<const Recipe>& recipe() const { return keeper_.recipe(); }
  const RecipeKeeper::Counts& counts() const { return keeper_.counts(); }
  uint64_t skipped() const { return skipped_; }
  /// Why side data was last refused, once for each new reason; else empty.
  std::string take_complaint() { return keeper_.take_complaint(); }

 private:
  enum class Stream : uint8_t { kUnknown, kOurs, kOrdinary };

  void check_size(const Arrival& arrival);
  bool is_of_key_instant(const Label& label);

  RecipeKeeper keeper_;
  int64_t max_pixels_ = kDefaultMaxPixels;
  bool key_instants_only_ = false;
  bool views_take_turns_ = false;
  int key_instant_ = 0;
  int key_pictures_left_ = 0;
  Stream stream_ = Stream::kUnknown;
  bool after_intra_ = false;
  bool holds_ = false;
  bool is_held_ = false;
  bool wishes_keyframe_ = false;
  int frame_number_ = 0;
  uint64_t units_ = 0;
  uint64_t skipped_ = 0;
};

}  // namespace mvd
