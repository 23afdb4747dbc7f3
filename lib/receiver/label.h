#pragma once

#include "format/access_unit.h"
#include "pixels/depth/note.h"
#include "pixels/fusion/recipe.h"

namespace mvd {

/// What the Reader knows of a picture. It goes around the decoder, to the Restorer.
struct Label {
  static constexpr int kUnknownView = -1;

  std::shared_ptr<const Recipe> recipe;  ///< Null in an ordinary stream.
  PictureTag tag{};
  uint32_t digest = 0;            ///< Of its slices, where it has a tag.
  uint64_t number = 0;            ///< In decoding order.
  std::optional<int64_t> time{};  ///< When it is to be shown, in nanoseconds.
  bool keyframe = false;
  bool intra = false;
  bool after_intra = false;  ///< An intra picture has been read since the stream was joined.
  bool entry = false;        ///< The stream can be joined here.
  bool marked = false;       ///< It came with a tag or with side data.
  bool mended = false;       ///< It refers to none of the pictures just before it.
  bool after_loss = false;   ///< The transport lost something just before it.
  int left_out = 0;  ///< Pictures that a mended one's decoder has missed, and needs stand-ins for.
  int frame_number = 0;
  std::vector<uint8_t> depth_notes{};
  std::shared_ptr<const Attachments> attachments{};

  /// For each instant.
  int pictures() const { return recipe ? recipe->arrangement.pictures : 1; }
  /// For H.264: what the decoder is to get first, in place of the pictures that it has missed.
  std::vector<std::vector<uint8_t>> stand_ins(int length_size) const;
  /// A damaged note is left out. Its map is then unknown, as when a note is lost.
  void add_depth_notes(DepthNotes& notes) const;
  /// Whether that is the tag of the next picture in display order.
  bool is_followed_by(const PictureTag& next) const {
    const int view = tag.view + 1;
    return next.view == view % pictures() &&
           next.instant == (tag.instant + view / pictures()) % PictureTag::kInstants;
  }
};

}  // namespace mvd
