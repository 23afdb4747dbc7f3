// Between a user's depth values and depth codes, the one scale that the library works in.
//
// A code is 16 bits. 0 is unknown, and a larger code is nearer. A point has the same code in every
// view. docs/depth-format.md gives the formulae.
#pragma once

#include "image/buffer.h"
#include "pixels/depth/kernels.h"
#include "pixels/sampling/format.h"

namespace mvd {

using Codes = Plane<uint16_t>;
using ConstCodes = Plane<const uint16_t>;
using CodeBuffer = PlaneBuffer<uint16_t>;

/// One grey level of a depth tile, in codes.
constexpr int kLevel = 256;
/// Disparities are kept in sixteenths of a pixel, and clamped so that two can be subtracted.
constexpr int kMostDisparityQ4 = 16383;

constexpr int bytes_per_sample(DepthSamples samples) {
  return samples == DepthSamples::kGray8 ? 1 : 2;
}

/// In millimetres. A camera that states none is rendered as for two eyes.
inline float baseline_of(const StreamFormat& format) {
  constexpr float kBetweenEyes = 63;
  return format.camera.baseline_mm > 0 ? format.camera.baseline_mm : kBetweenEyes;
}

inline bool has_hole(const uint16_t* codes, int count) {
  return kernels<DepthKernels>().has_hole(codes, count);
}

class DepthScale {
 public:
  /// `format` is valid and has depth.
  explicit DepthScale(const StreamFormat& format);

  /// `samples` are in the stream's sample type. Values out of range clamp.
  void encode(const uint8_t* samples, uint16_t* codes, int count) const;
  void decode(const uint16_t* codes, uint8_t* samples, int count) const;

  /// The disparity, in pixels of a view, between cameras that stand `distance` apart.
  void to_disparity_q4(const uint16_t* codes, float distance, int16_t* to, int count) const;
  /// The inverse. A disparity below the scale gives the farthest code that is known.
  void from_disparity_q4(const int16_t* from, float distance, uint16_t* codes, int count) const;

  /// False for `mpeg`, where 0 is the far plane.
  bool has_unknown() const { return units_ != DepthUnits::kMpeg; }
  /// Whether the sender mends the worst errors itself.
  bool is_corrected() const { return is_corrected_; }
  /// The least code that does not leave as 0.
  int least_known() const { return samples_ == DepthSamples::kGray8 ? kLevel : 1; }
  /// The largest difference between neighbouring codes that is surely a slope and not an edge.
  int surface_step() const;
  /// The difference between codes that matters about as much as one level of colour does.
  int usual_step() const;

  /// Whether the distances that two known codes leave as differ by at most that share of either.
  bool are_within(int a, int b, double bound) const;
  /// About how far a code may move within a bound: `codes`, and `share` of the code itself.
  struct Leeway {
    double codes;
    double share;
  };
  Leeway leeway(double bound) const;

 private:
  /// How a value becomes a code.
  enum class Law : uint8_t { kLinear, kInverse, kReversed, kLogarithmic };

  DepthUnits units_;
  DepthSamples samples_;
  bool is_corrected_;
  Law law_ = Law::kLinear;
  float gain_ = 1;  // code = gain_ * (value, or its inverse) + bias_
  float bias_ = 0;
  float least_value_ = 1;
  float most_value_ = 65535;
  float pixels_per_code_ = 0;  // disparity = pixels_per_code_ * code + pixels_at_zero_
  float pixels_at_zero_ = 0;
  float pixel_millimetres_;  // disparity = pixel_millimetres_ / depth
};

}  // namespace mvd
