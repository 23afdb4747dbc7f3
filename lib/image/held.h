#pragma once

#include <memory>
#include <vector>

#include "image/plane.h"

namespace mvd {

/// A picture in someone else's memory, and what keeps that alive.
struct HeldPicture {
  ConstPicture samples;
  std::shared_ptr<const void> owner;
};

/// I420 with no padding, for which `storage` is resized.
inline Picture picture_in(std::vector<uint8_t>& storage, int width, int height) {
  const int across = plane_size(width, 1);
  const int down = plane_size(height, 1);
  const size_t luma = size_t{1} * width * height;
  const size_t chroma = size_t{1} * across * down;
  storage.resize(luma + 2 * chroma);
  uint8_t* start = storage.data();
  return {{Bytes{start, width, width, height}, Bytes{start + luma, across, across, down},
           Bytes{start + luma + chroma, across, across, down}}};
}

/// A copy that outlives the caller's memory.
inline HeldPicture copy_of(const ConstPicture& picture) {
  const auto storage = std::make_shared<std::vector<uint8_t>>();
  const Picture kept = picture_in(*storage, picture.width(), picture.height());
  copy(picture, kept);
  return {kept, storage};
}

}  // namespace mvd
