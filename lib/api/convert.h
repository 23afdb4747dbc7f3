// Between the public types and the library's own.
#pragma once

#include <algorithm>

#include "api/mvd/mvd.h"
#include "codec/nal.h"
#include "image/error.h"
#include "image/held.h"
#include "pixels/warp/instant.h"

namespace mvd::api {

/// Pictures that may wait between two calls.
constexpr size_t kMostWaiting = 256;

/// The place of `wanted` among `names`.
int index_of(const char* what, const std::string& wanted, const std::vector<const char*>& names);

template <class Enum>
Enum named(const char* what, const std::string& wanted, Enum last) {
  std::vector<const char*> names;
  for (int k = 0; k <= static_cast<int>(last); ++k) names.push_back(name(static_cast<Enum>(k)));
  return static_cast<Enum>(index_of(what, wanted, names));
}

void check_prefilter(std::optional<double> prefilter);
void check_view(int view, const StreamFormat& format);
Picture checked(const char* what, const Image& image, Size expected);

inline Size packed_size_of(const Arrangement& packed) { return {packed.width, packed.height}; }
inline Size whole_size_of(const StreamFormat& format) {
  return {format.width * format.views, format.height};
}
inline Framing byte_stream(Codec codec) {
  // The public enumeration is in the table's order.
  const auto index = static_cast<size_t>(codec);
  if (index >= kCodecs.size()) throw InvalidInput(text("there is no codec ", index));
  return {kCodecs[index].codec, 0};
}
inline float focal_length_times_baseline(const StreamFormat& format) {
  return format.camera.focal_length_px * format.camera.baseline_mm;
}

/// As `Receiver::disparity`.
std::vector<float> disparity_of(const Geometry& geometry, int view);

}  // namespace mvd::api
