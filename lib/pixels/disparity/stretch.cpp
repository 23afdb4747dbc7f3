#include "pixels/disparity/stretch.h"

#include <utility>

namespace mvd {
namespace {

constexpr int kStripCells = 64;

/// For a row in which entry x, of `size` bytes, takes entry `column(x)`.
template <class Column>
BytePicks picks_for(int entries, int size, const Column& column) {
  BytePicks picks;
  for (int first = 0; first < entries; first += BytePick::kBytes / size) {
    BytePick& pick = picks.all.emplace_back(BytePick{column(first) * size, {}});
    for (int k = 0; k < BytePick::kBytes; ++k) {
      const int place =
          column(std::min(first + k / size, entries - 1)) * size + k % size - pick.start;
      pick.places[k] = static_cast<uint8_t>(place);
      picks.reach = std::max(picks.reach, place + 1);
    }
  }
  return picks;
}

/// `shifts(y, to)` writes row y of the source as it is to be in `field`.
template <class Column, class Row, class Shifts>
void stretch(ConstBytes occluded, const Column& column, const Row& row, const Shifts& shifts,
             const Field& field, Workers& workers) {
  const int cells = field.occluded.width;
  const auto inside = [&](int x) { return std::min(column(x), occluded.width - 1); };
  const BytePicks flags = picks_for(cells, 1, inside);
  const BytePicks words = picks_for(cells, sizeof(int32_t), inside);
  const auto gather = kernels<DisparityKernels>().gather;
  workers.run_rows(field.occluded.height, kStripCells, [&](int begin, int end) {
    thread_local PlaneBuffer<int32_t> line;
    line.resize(occluded.width, 1);
    for (int y = begin, last = -1; y < end; ++y) {
      const int from_y = std::min(row(y), occluded.height - 1);
      if (std::exchange(last, from_y) != from_y) shifts(from_y, line.data);
      gather(reinterpret_cast<const uint8_t*>(line.data), words,
             reinterpret_cast<uint8_t*>(field.shift_q4.row(y)));
      gather(occluded.row(from_y), flags, field.occluded.row(y));
    }
  });
}

}  // namespace

void fill_from_matches(const Matches& from, int level, int way, const Field& to, Workers& workers) {
  const auto place = [level](int cell) { return (cell * kCell + kCell / 2) >> level; };
  const int width = from.occluded.width;
  const int gain = way * (1 << level);
  const auto shifts = [&from, width, gain](int y, int32_t* __restrict line) {
    const int16_t* __restrict disparity_q4 = from.disparity_q4.row(y);
    for (int x = 0; x < width; ++x) line[x] = disparity_q4[x] * static_cast<int16_t>(gain);
  };
  stretch(from.occluded, place, place, shifts, to, workers);
}

void enlarge_field(const Field& from, Scale scale, Field& to, Workers& workers) {
  const auto place = [](int eighths) {
    return [eighths](int cell) { return (2 * cell + 1) * eighths / (2 * Scale::kWhole); };
  };
  const int width = from.occluded.width;
  const int gain_q8 = 256 * Scale::kWhole / scale.across;
  const auto shifts = [&from, width, gain_q8](int y, int32_t* __restrict line) {
    const int32_t* __restrict shift_q4 = from.shift_q4.row(y);
    for (int x = 0; x < width; ++x) line[x] = (shift_q4[x] * gain_q8 + 128) >> 8;
  };
  to.drop_q2 = from.drop_q2 * Scale::kWhole / scale.down;
  stretch(from.occluded, place(scale.across), place(scale.down), shifts, to, workers);
}

}  // namespace mvd
