// Which samples of a depth map are unknown, coded with no regard to any other instant.
#pragma once

#include <span>
#include <vector>

#include "pixels/depth/units.h"

namespace mvd {

/// Masks are coded at a size that is counted in these parts of the map's.
constexpr int kExactHoles = 16;

/// One bit for each sample, the lowest first: 1 is unknown. All around the map there are zeros.
class HoleMask {
 public:
  /// With no holes.
  void reset(int width, int height);
  /// Those of `map`.
  void find(ConstCodes map);
  /// Keeps its size, and takes the shapes of `from` by bilinear interpolation.
  void resample(const HoleMask& from);

  /// Turns over the smallest holes and islands, which cost the most bits, up to `most` samples.
  void tidy(int most);

  int width() const { return width_; }
  int height() const { return bits_.height; }
  bool any() const;
  uint8_t* row(int y) const { return bits_.row(y); }
  bool at(int x, int y) const { return (row(y)[x >> 3] >> (x & 7) & 1) != 0; }
  /// Makes the holes of row `y` unknown in `codes`, which holds every `step`th sample from `phase`,
  /// and is padded.
  void punch(int y, int phase, int step, uint16_t* codes) const;

 private:
  int width_ = 0;
  ByteBuffer bits_;
};

/// Codes `mask` at `sixteenths` of its size each way, and writes what a receiver will make of it.
std::vector<uint8_t> encode_holes(const HoleMask& mask, int sixteenths, HoleMask& received);
/// `mask` has its size. With 0 sixteenths there are no holes.
void decode_holes(std::span<const uint8_t> bytes, int sixteenths, HoleMask& mask);

}  // namespace mvd
