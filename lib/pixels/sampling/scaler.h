// Between views and the size at which they are coded and fused. docs/stream-format.md defines the
// way up; the way down is the sender's own affair.
#pragma once

#include <functional>
#include <span>

#include "image/plane.h"
#include "image/workers.h"
#include "pixels/sampling/format.h"
#include "pixels/sampling/polish.h"

namespace mvd {

/// Each writes all of `to`, with the pictures' top left corners together. Edges repeat.
void scale_down(std::span<const ConstPicture> from, Scale scale, std::span<const Picture> to,
                Workers& workers);
void scale_up(std::span<const ConstPicture> from, Scale scale, std::span<const Picture> to,
              Workers& workers, const std::array<Polish, kPlanes>& polish = {});

/// Of the way up, for a sample that lies so many sixteenths past the third of the six that it
/// reads.
std::array<int16_t, 6> enlarging_weights(int phase);

/// Rows [begin, end) of a plane of this size.
struct Rows {
  int width;
  int height;
  int begin;
  int end;
};

/// A plane that is read from the top down, and need not exist whole.
struct RowSource {
  /// Gives the first few of rows [begin, end), at least one. They hold until the next call.
  using Fetch = std::function<ConstBytes(int begin, int end)>;

  RowSource(int its_width, int its_height, Fetch its_fetch)
      : width(its_width), height(its_height), fetch(std::move(its_fetch)) {}
  RowSource(ConstBytes plane)
      : RowSource(plane.width, plane.height, [plane](int begin, int end) {
          return plane.crop(0, begin, plane.width, end - begin);
        }) {}

  int width;
  int height;
  Fetch fetch;
};

/// The way up for rows [begin, end) of `to`.
void scale_up_rows(const RowSource& from, Scale scale, const Polish& polish, Bytes to, int begin,
                   int end);
/// The same, as far as the polish.
void enlarge_rows(const RowSource& from, Scale scale, const Polish& polish, const Rows& rows,
                  const std::function<void(int y, const PolishRow&)>& use);

}  // namespace mvd
