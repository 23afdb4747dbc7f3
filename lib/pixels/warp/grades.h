// Where fusion spends its time. Nearly all that it gains lies where the picture has detail.
#pragma once

#include <functional>
#include <vector>

#include "image/plane.h"
#include "image/workers.h"

namespace mvd {

enum class Grade : uint8_t { kNone, kFilter, kNetwork };

/// Columns [left, right) of rows [top, bottom) of a plane.
struct Area {
  int left;
  int right;
  int top;
  int bottom;

  int width() const { return right - left; }
  template <class T>
  Plane<T> of(const Plane<T>& plane) const {
    return plane.crop(left, top, width(), bottom - top);
  }
};

/// How much fusion each tile of a view deserves. Both ends find it from the decoded picture.
class TileGrades {
 public:
  /// In luma. With the network's margins, a run of tiles just fits whole vectors.
  static constexpr int kTileWidth = 120;
  static constexpr int kTileHeight = 32;

  /// `luma` has its border. Unless the effort is brief, every tile has the highest grade.
  void rank(ConstBytes luma, bool brief, Workers& workers);
  bool is_brief() const { return !tiles_.empty(); }

  /// Cuts `whole`, which starts at column 0 of `plane`, into areas of one grade, no higher than
  /// `most`. Areas that lie side by side come from left to right.
  void for_each_area(int plane, const Area& whole, Grade most,
                     const std::function<void(const Area&, Grade)>& visit) const;

 private:
  int columns_ = 0;
  std::vector<Grade> tiles_;  // Empty unless the effort is brief.
};

}  // namespace mvd
