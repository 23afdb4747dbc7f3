// Planes that own their samples, with room around them for filters and whole vectors.
#pragma once

#include <memory>
#include <vector>

#include "image/memory.h"
#include "image/plane.h"

namespace mvd {

/// Kernels marked "padded" may work on a row up to the next multiple of this many samples.
constexpr int kVectorSpan = 64;
/// How far `PlaneBuffer::extend` repeats the edge samples.
constexpr int kBorder = 12;

/// Every row has `kVectorSpan` addressable samples before it and after its padded width, and there
/// are `kBorder` rows above and below. Resizing to the same size keeps the samples.
template <class T>
class PlaneBuffer : public Plane<T> {
 public:
  PlaneBuffer() = default;
  PlaneBuffer(int new_width, int new_height) { resize(new_width, new_height); }
  PlaneBuffer(const PlaneBuffer&) = delete;
  PlaneBuffer& operator=(const PlaneBuffer&) = delete;
  PlaneBuffer(PlaneBuffer&&) noexcept = default;
  PlaneBuffer& operator=(PlaneBuffer&&) noexcept = default;
  ~PlaneBuffer() = default;

  void resize(int new_width, int new_height) {
    this->width = new_width;
    this->height = new_height;
    // An odd number of spans keeps the rows of a column out of one cache set.
    this->stride = ptrdiff_t{(ceil_div(new_width, kVectorSpan) + 2) | 1} * kVectorSpan;
    const size_t needed = this->stride * (new_height + 2 * kBorder) + 2 * kVectorSpan;
    this->data = static_cast<T*>(storage_.reserve(needed * sizeof(T))) + kBorder * this->stride +
                 kVectorSpan;
  }

  /// Fills the border beside rows [begin, end), and above or below them at the plane's edge.
  void extend(int begin, int end) const {
    for (int y = begin; y < end; ++y) repeat_ends(this->row(y), this->width, kBorder);
    const auto repeat = [this](int from, int to) {
      std::copy_n(this->row(from) - kBorder, this->width + 2 * kBorder, this->row(to) - kBorder);
    };
    for (int k = 1; k <= kBorder; ++k) {
      if (begin == 0) repeat(0, -k);
      if (end == this->height) repeat(end - 1, end - 1 + k);
    }
  }
  void extend() const { extend(0, this->height); }

 private:
  Memory storage_;
};

using ByteBuffer = PlaneBuffer<uint8_t>;

class PictureBuffer {
 public:
  PictureBuffer() = default;
  PictureBuffer(int width, int height) { resize(width, height); }

  /// Planes from `planes` on stay as they are.
  void resize(int width, int height, int planes = kPlanes) {
    for (int p = 0; p < planes; ++p) planes_[p].resize(plane_size(width, p), plane_size(height, p));
  }
  const ByteBuffer& operator[](int plane) const { return planes_[plane]; }
  Picture picture() const { return {{planes_[0], planes_[1], planes_[2]}}; }

 private:
  std::array<ByteBuffer, kPlanes> planes_;
};

}  // namespace mvd
