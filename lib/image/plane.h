// Strided views of samples. They own nothing.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <type_traits>

namespace mvd {

constexpr int ceil_div(int value, int divisor) { return (value + divisor - 1) / divisor; }
constexpr int round_up(int value, int multiple) { return ceil_div(value, multiple) * multiple; }
constexpr uint8_t clamp_u8(int value) { return static_cast<uint8_t>(std::clamp(value, 0, 255)); }
constexpr int clamp_i8(int value) { return std::clamp(value, -128, 127); }

template <class T>
struct Plane {
  T* data = nullptr;
  ptrdiff_t stride = 0;  ///< In samples.
  int width = 0;
  int height = 0;

  T* row(int y) const { return data + y * stride; }
  T* clamped_row(int y) const { return row(std::clamp(y, 0, height - 1)); }
  T& clamped(int x, int y) const { return clamped_row(y)[std::clamp(x, 0, width - 1)]; }
  Plane crop(int x, int y, int crop_width, int crop_height) const {
    return {row(y) + x, stride, crop_width, crop_height};
  }
  operator Plane<const T>() const requires(!std::is_const_v<T>) {
    return {data, stride, width, height};
  }
};

using Bytes = Plane<uint8_t>;
using ConstBytes = Plane<const uint8_t>;

template <class T>
void fill(Plane<T> plane, std::type_identity_t<T> value) {
  for (int y = 0; y < plane.height; ++y) std::fill_n(plane.row(y), plane.width, value);
}

/// Fills `count` samples beyond each end of a row with that end.
template <class T>
void repeat_ends(T* row, int width, int count) {
  std::fill_n(row - count, count, row[0]);
  std::fill_n(row + width, count, row[width - 1]);
}

/// Copies as much as `to` holds; `from` is at least as large.
template <class T>
void copy(std::type_identity_t<Plane<const T>> from, Plane<T> to) {
  for (int y = 0; y < to.height; ++y) std::copy_n(from.row(y), to.width, to.row(y));
}

constexpr int kPlanes = 3;

/// The width or height of `plane` in a 4:2:0 picture of that luma size.
constexpr int plane_size(int luma_size, int plane) {
  return plane == 0 ? luma_size : ceil_div(luma_size, 2);
}

/// Y, U and V at 4:2:0.
template <class T>
struct BasicPicture {
  std::array<Plane<T>, kPlanes> planes;

  int width() const { return planes[0].width; }
  int height() const { return planes[0].height; }
  const Plane<T>& operator[](int plane) const { return planes[plane]; }

  /// At an odd `x` or `y`, chroma starts at the sample that covers that position.
  BasicPicture crop(int x, int y, int crop_width, int crop_height) const {
    BasicPicture part;
    for (int p = 0; p < kPlanes; ++p) {
      const int shift = p == 0 ? 0 : 1;
      part.planes[p] = planes[p].crop(x >> shift, y >> shift, plane_size(crop_width, p),
                                      plane_size(crop_height, p));
    }
    return part;
  }
  operator BasicPicture<const T>() const requires(!std::is_const_v<T>) {
    return {{planes[0], planes[1], planes[2]}};
  }
};

using Picture = BasicPicture<uint8_t>;
using ConstPicture = BasicPicture<const uint8_t>;

inline void copy(const ConstPicture& from, const Picture& to) {
  for (int p = 0; p < kPlanes; ++p) copy(from[p], to[p]);
}

/// View `index` of `count` that stand side by side. Views of odd width would share a chroma
/// column; it goes to the view on the right, so that threads can write views independently.
template <class T>
BasicPicture<T> side_by_side_part(const BasicPicture<T>& whole, int index, int count) {
  const int width = whole.width() / count;
  BasicPicture<T> part = whole.crop(index * width, 0, width, whole.height());
  const int end = index + 1 == count ? whole[1].width : (index + 1) * width / 2;
  part.planes[1].width = part.planes[2].width = end - index * width / 2;
  return part;
}

}  // namespace mvd
