// Each row is made alone: disparity goes forward into the new view, where the nearest point wins;
// colour is then fetched backward, to an eighth of a pixel, so that no cracks open.
#include "pixels/synthesis/renderer.h"

#include <cmath>
#include <cstring>
#include <utility>

#include "image/kernels.h"
#include "pixels/synthesis/kernels.h"

namespace mvd {
namespace {

constexpr int kStripRows = 64;

struct Viewpoint {
  const std::array<SourceView, 2>& sources;
  std::array<int, 2> travel_q14;
  std::array<int, 2> rows_down;  ///< From a row of the new view to the same in each source.
  int share;
};

class RowRenderer {
 public:
  void resize(int width) {
    width_ = width;
    words_.resize(width, kWordRows);
    bytes_.resize(width, kByteRows);
    held_.fill(-1);
  }

  /// Finds where row `y` comes from, and makes its luma. The last three rows are kept.
  void make_luma(const Viewpoint& view, int y) {
    for (int side = 0; side < 2; ++side) project(view, side, y);
    const Origins origins{
        disparity(y), {words_.row(kShift), words_.row(kShift + 1)}, bytes_.row(kShare)};
    kernel_.choose({{words_.row(kLanded), words_.row(kLanded + 1)}, view.travel_q14, view.share},
                   origins, width_);
    paint(view, 0, y, origins, luma(y));
    fill_holes(origins, luma(y), width_);
    repeat_ends(luma(y), width_, 1);
    repeat_ends(disparity(y), width_, 1);
  }

  /// Follows `make_luma` for the even row `y`.
  void make_chroma(const Viewpoint& view, int y, const Picture& to) {
    const int width = plane_size(width_, 1);
    const Origins half{words_.row(kHalfDisparity),
                       {words_.row(kHalfShift), words_.row(kHalfShift + 1)},
                       bytes_.row(kHalfShare)};
    kernels<ImageKernels>().take_even(bytes_.row(kShare), half.share, width);
    kernel_.thin(disparity(y), false, half.disparity_q4, width);
    for (int side = 0; side < 2; ++side)
      kernel_.thin(words_.row(kShift + side), true, half.shift_q3[side], width);
    for (int plane = 1; plane < kPlanes; ++plane) {
      uint8_t* result = bytes_.row(kResult);
      paint(view, plane, y, half, result);
      fill_holes(half, result, width);
      std::copy_n(result, to[plane].width, to[plane].row(y / 2));
    }
  }

  /// Follows `make_luma` for row `y` and the rows beside it.
  void write_luma(int y, Bytes to) {
    const int above = std::max(y - 1, 0);
    const int below = std::min(y + 1, to.height - 1);
    kernel_.soften({luma(above), luma(y), luma(below)},
                   {disparity(above), disparity(y), disparity(below)}, bytes_.row(kResult), width_);
    std::copy_n(bytes_.row(kResult), width_, to.row(y));
  }

 private:
  enum WordRow {
    kSent,
    kLanded = kSent + 6,
    kShift = kLanded + 2,
    kHalfShift = kShift + 2,
    kHalfDisparity = kHalfShift + 2,
    kDisparity,
    kWordRows = kDisparity + 3
  };
  enum ByteRow { kSource, kSecond, kShare, kHalfShare, kResult, kLuma, kByteRows = kLuma + 3 };

  int16_t* disparity(int y) const { return words_.row(kDisparity + y % 3); }
  uint8_t* luma(int y) const { return bytes_.row(kLuma + y % 3); }

  /// The last three rows of each source are kept.
  const int16_t* source_disparity(const SourceView& source, int side, int y) {
    y = std::clamp(y, 0, source.picture.height() - 1);
    const int slot = 3 * side + y % 3;
    int16_t* row = words_.row(kSent + slot);
    if (std::exchange(held_[slot], y) != y) {
      source.read_disparity_q4(y, row);
      repeat_ends(row, width_, 1);
    }
    return row;
  }

  void project(const Viewpoint& view, int side, int y) {
    const SourceView& source = view.sources[side];
    int16_t* landed = words_.row(kLanded + side);
    if (!source.read_disparity_q4) {
      std::fill_n(landed - 1, width_ + 2, kNothing);
      return;
    }
    y = std::clamp(y + view.rows_down[side], 0, source.picture.height() - 1);
    const auto row = [&](int dy) { return source_disparity(source, side, y + dy); };
    kernel_.land({row(-1), row(0), row(1)}, view.travel_q14[side], landed, width_);
  }

  void paint(const Viewpoint& view, int plane, int y, const Origins& origins, uint8_t* to) {
    const int width = plane_size(width_, plane);
    uint8_t* line = bytes_.row(kSource);
    for (int side = 0; side < 2; ++side) {
      const ConstBytes source = view.sources[side].picture[plane];
      const int source_y = (y + view.rows_down[side]) >> (plane == 0 ? 0 : 1);
      std::copy_n(source.clamped_row(source_y), source.width, line);
      prefetch_row(source.clamped_row(source_y + 1), source.width);
      repeat_ends(line, source.width, kBorder);
      kernel_.sample(line, origins.shift_q3[side], side == 0 ? to : bytes_.row(kSecond), width);
    }
    kernel_.blend(to, bytes_.row(kSecond), origins.share, width);
  }

  /// What neither camera saw lies behind something, so it takes the farther of the colours beside
  /// it.
  static void fill_holes(const Origins& origins, uint8_t* row, int width) {
    for (int end = 0; end < width;) {
      const void* next = std::memchr(origins.share + end, kHoleShare, width - end);
      if (next == nullptr) return;
      const auto begin = static_cast<int>(static_cast<const uint8_t*>(next) - origins.share);
      for (end = begin; end < width && origins.share[end] == kHoleShare;) ++end;
      if (begin == 0 && end == width) return;
      const int16_t* disparity = origins.disparity_q4;
      const bool from_left = end == width || (begin > 0 && disparity[begin - 1] < disparity[end]);
      std::fill(row + begin, row + end, row[from_left ? begin - 1 : end]);
    }
  }

  const SynthesisKernels& kernel_ = kernels<SynthesisKernels>();
  int width_ = 0;
  PlaneBuffer<int16_t> words_;
  ByteBuffer bytes_;
  std::array<int, 6> held_{};
};

}  // namespace

void render_view(const std::array<SourceView, 2>& sources, double place, int drop_q2,
                 const Picture& to, Workers& workers) {
  place = std::clamp(place, -1.0, 2.0);
  const auto rounded = [](double value) { return static_cast<int>(std::lround(value)); };
  const auto travel = [&](int side) {
    return std::clamp(rounded((side - place) * 16384), -32767, 32767);
  };
  const int left_down = -rounded(place * drop_q2 / 4);
  const Viewpoint view{sources,
                       {travel(0), travel(1)},
                       {left_down, left_down + rounded(drop_q2 / 4.0)},
                       rounded(std::clamp(place, 0.0, 1.0) * kWholeShare)};
  workers.run_rows(to.height(), kStripRows, [&](int begin, int end) {
    thread_local RowRenderer rows;
    rows.resize(to.width());
    for (int y = std::max(begin - 1, 0); y <= end; ++y) {
      if (y < to.height()) rows.make_luma(view, y);
      if (y >= begin && y < end && y % 2 == 0) rows.make_chroma(view, y, to);
      if (y > begin) rows.write_luma(y - 1, to[0]);
    }
  });
}

}  // namespace mvd
