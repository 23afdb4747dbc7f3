#include "pixels/depth/fields.h"

#include <cmath>
#include <limits>

#include "pixels/depth/background.h"

namespace mvd {
namespace {

constexpr int16_t kUnknown = -1;

/// Marks the cells that leave the neighbour's picture, or that a nearer one covers there.
void mark_occluded(const int16_t* disparity_q4, int cells, int width, bool neighbour_is_right,
                   uint8_t* occluded) {
  // Going away from the neighbour, a cell is seen if it lands beyond all before it.
  int reached_q4 = std::numeric_limits<int>::max();
  const int step = neighbour_is_right ? -1 : 1;
  int x = neighbour_is_right ? cells - 1 : 0;
  const int centre = x * kCell + kCell / 2;
  int place_q4 = 16 * (neighbour_is_right ? centre : width - centre);
  for (int count = cells; count > 0; --count, x += step, place_q4 -= 16 * kCell) {
    const int lands_q4 = place_q4 - disparity_q4[x];
    occluded[x] = static_cast<int>(lands_q4 < 0) | static_cast<int>(lands_q4 >= reached_q4);
    reached_q4 = std::min(reached_q4, lands_q4);
  }
}

}  // namespace

double known_share(ConstCodes map, const DepthScale& scale) {
  constexpr int kStep = 8;
  int known = 0;
  int count = 0;
  for (int y = 0; y < map.height; y += kStep) {
    prefetch_row(map.clamped_row(y + kStep), map.width);
    for (int x = 0; x < map.width; x += kStep, ++count) known += map.row(y)[x] != 0 ? 1 : 0;
  }
  // Where 0 is the far plane, only a map that holds nothing else was missing.
  if (!scale.has_unknown()) return known > 0 ? 1 : 0;
  return static_cast<double>(known) / count;
}

void fill_field(ConstCodes map, const StreamFormat& format, float distance, bool is_estimated,
                Field& field) {
  thread_local CodeBuffer line;
  thread_local PlaneBuffer<int16_t> disparities;
  thread_local ByteBuffer hidden;
  const DepthScale scale(format);
  const int cells = field.shift_q4.width;
  line.resize(cells, 1);
  disparities.resize(cells, 1);
  hidden.resize(cells, 1);
  uint16_t* codes = line.data;
  int16_t* disparity = disparities.data;
  const int sign = distance > 0 ? -1 : 1;
  const int64_t across_q16 = (int64_t{map.width} << 16) / format.width;
  const bool has_unknown = scale.has_unknown() || known_share(map, scale) == 0;
  if (!is_estimated) field.drop_q2 = 0;
  const auto middle_row = [&](int y) {
    return map.clamped_row((y * kCell + kCell / 2) * map.height / format.height);
  };
  for (int y = 0; y < field.shift_q4.height; ++y) {
    const uint16_t* row = middle_row(y);
    prefetch_row(middle_row(y + 1), map.width);
    int32_t* shift = field.shift_q4.row(y);
    uint8_t* occluded = field.occluded.row(y);
    if (map.width == format.width) {
      for (int x = 0; x < cells; ++x) codes[x] = row[x * kCell + kCell / 2];
      codes[cells - 1] = row[std::min((cells - 1) * kCell + kCell / 2, map.width - 1)];
    } else {
      for (int x = 0; x < cells; ++x)
        codes[x] = row[std::min<int>((x * kCell + kCell / 2) * across_q16 >> 16, map.width - 1)];
    }
    scale.to_disparity_q4(codes, std::abs(distance), disparity, cells);
    const auto is_unknown = [&](int x) { return has_unknown && codes[x] == 0; };
    if (!has_unknown || !has_hole(codes, cells)) {
      mark_occluded(disparity, cells, format.width, distance > 0, occluded);
      for (int x = 0; x < cells; ++x) shift[x] = sign * disparity[x];
      continue;
    }
    for (int x = 0; x < cells; ++x) disparity[x] = is_unknown(x) ? kUnknown : disparity[x];
    if (!fill_from_background(disparity, cells, kUnknown)) std::fill_n(disparity, cells, 0);
    mark_occluded(disparity, cells, format.width, distance > 0, hidden.data);
    for (int x = 0; x < cells; ++x) {
      if (is_estimated && is_unknown(x)) continue;
      shift[x] = sign * disparity[x];
      occluded[x] = is_unknown(x) ? 1 : hidden.data[x];
    }
  }
}

}  // namespace mvd
