// Spares the work on an instant whose pictures are those of the one before, to the byte. Less than
// that cannot be reused: the match of every sample depends on the whole of both views.
#pragma once

#include <cstring>
#include <mutex>
#include <vector>

#include "image/buffer.h"
#include "image/held.h"

namespace mvd {

inline bool are_equal(ConstBytes a, ConstBytes b) {
  if (a.width != b.width || a.height != b.height) return false;
  // A codec changes whole blocks, so one row of each is enough to find most differences.
  constexpr int kBlock = 16;
  for (int first = 0; first < kBlock; ++first) {
    for (int y = first; y < a.height; y += kBlock) {
      if (std::memcmp(a.row(y), b.row(y), a.width) != 0) return false;
    }
  }
  return true;
}

inline bool are_equal(const std::vector<HeldPicture>& a, const std::vector<HeldPicture>& b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(), [](const auto& one, const auto& other) {
    for (int plane = 0; plane < kPlanes; ++plane) {
      if (!are_equal(one.samples[plane], other.samples[plane])) return false;
    }
    return true;
  });
}

/// The restored views that a run of equal instants shares. Any thread may use it.
class StillViews {
 public:
  /// Only the first call runs `restore`, which writes `out`. All are of one size.
  template <class Restore>
  void write(const Picture& out, const Restore& restore) {
    std::unique_lock lock(mutex_);
    if (views_[0].width != 0) return copy(views_.picture(), out);
    restore();
    views_.resize(out.width(), out.height());
    copy(out, views_.picture());
  }

 private:
  std::mutex mutex_;
  PictureBuffer views_;
};

}  // namespace mvd
