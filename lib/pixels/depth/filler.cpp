// Known samples are averaged down a pyramid until no hole is left, and each level's holes are then
// interpolated from the level below.
#include "pixels/depth/filler.h"

namespace mvd {
namespace {

constexpr int kMostLevels = 14;

void halve(const CodeBuffer& from, CodeBuffer& to) {
  from.extend();
  to.resize(ceil_div(from.width, 2), ceil_div(from.height, 2));
  const int width = to.width;
  for (int y = 0; y < to.height; ++y) {
    const uint16_t* upper = from.row(2 * y);
    const uint16_t* lower = from.row(2 * y + 1);
    uint16_t* row = to.row(y);
    const auto mean = [](uint16_t a, uint16_t b) -> uint16_t {
      const uint16_t most = std::max(a, b);
      return std::min(a, b) == 0 ? most : static_cast<uint16_t>((a + b + 1) >> 1);
    };
    for (int x = 0; x < width; ++x)
      row[x] = mean(mean(upper[2 * x], upper[2 * x + 1]), mean(lower[2 * x], lower[2 * x + 1]));
  }
}

void fill_from(const CodeBuffer& coarse, const CodeBuffer& map) {
  coarse.extend();
  thread_local CodeBuffer line;
  line.resize(coarse.width, 1);
  uint16_t* mixed = line.data;
  const int width = coarse.width;
  for (int y = 0; y < map.height; ++y) {
    uint16_t* row = map.row(y);
    if (!has_hole(row, map.width)) continue;
    const uint16_t* close = coarse.row(y / 2);
    const uint16_t* other = coarse.row(y / 2 + (y % 2 == 0 ? -1 : 1));
    for (int x = -1; x <= width; ++x) mixed[x] = (3 * close[x] + other[x] + 2) >> 2;
    for (int x = 0; x < width; ++x) {
      const auto left = static_cast<uint16_t>((3 * mixed[x] + mixed[x - 1] + 2) >> 2);
      const auto right = static_cast<uint16_t>((3 * mixed[x] + mixed[x + 1] + 2) >> 2);
      row[2 * x] = row[2 * x] == 0 ? left : row[2 * x];
      row[2 * x + 1] = row[2 * x + 1] == 0 ? right : row[2 * x + 1];
    }
  }
}

}  // namespace

void fill_smoothly(const CodeBuffer& map) {
  thread_local std::array<CodeBuffer, kMostLevels> smaller;
  const auto level = [&](int k) -> const CodeBuffer& { return k == 0 ? map : smaller[k - 1]; };
  const auto needs_more = [](const CodeBuffer& plane) {
    for (int y = 0; y < plane.height; ++y) {
      if (has_hole(plane.row(y), plane.width)) return plane.width > 1 || plane.height > 1;
    }
    return false;
  };
  int count = 0;
  for (; needs_more(level(count)); ++count) halve(level(count), smaller[count]);
  for (; count > 0; --count) fill_from(level(count), level(count - 1));
}

}  // namespace mvd
