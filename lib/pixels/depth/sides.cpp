#include "pixels/depth/sides.h"

#include "pixels/depth/binary_coder.h"
#include "pixels/depth/guidance.h"
#include "pixels/depth/kernels.h"

namespace mvd {
namespace {

enum Verdict { kUnsaid, kFar, kNear };

/// Calls `visit(row, x)` wherever kept rows `row` and `row + 1` are known and over `edge` apart.
template <class Visit>
void for_each_edge(ConstCodes kept, int edge, const Visit& visit) {
  CodeBuffer mean;
  ByteBuffer flags;
  mean.resize(kept.width, 1);
  flags.resize(kept.width, 1);
  for (int row = 0; row + 1 < kept.height; ++row) {
    const uint16_t* above = kept.row(row);
    const uint16_t* below = kept.row(row + 1);
    prefetch_row(kept.clamped_row(row + 3), kept.width);
    kernels<DepthKernels>().between(above, below, above, edge, mean.data, flags.data, kept.width);
    for_each_doubt(flags.data, kept.width, [&](int x) {
      if (above[x] != 0 && below[x] != 0) visit(row, x);
    });
  }
}

/// `wanted(row, x)` is the verdict to write, and `take(row, x, verdict)` is given that coded.
template <class Coder, class Wanted, class Take>
void code_sides(Coder& coder, ConstCodes kept, int edge, const Wanted& wanted, const Take& take) {
  std::array<Chance, 3> said{};
  std::array<Chance, 81> near{};
  std::pair<int, int> follows{-1, -1};
  int last = kUnsaid;
  for_each_edge(kept, edge, [&](int row, int x) {
    const uint16_t* above = kept.row(row);
    const uint16_t* below = kept.row(row + 1);
    const int middle = (above[x] + below[x]) / 2;
    const auto near_ones = [&](int dx) {
      const int column = std::clamp(x + dx, 0, kept.width - 1);
      return (above[column] > middle ? 1 : 0) + (below[column] > middle ? 1 : 0);
    };
    const int before = follows == std::pair{row, x} ? last : kUnsaid;
    const int verdict = wanted(row, x);
    last = kUnsaid;
    if (code_bit(coder, said[before], verdict != kUnsaid)) {
      Chance& chance = near[27 * before + 9 * near_ones(-1) + 3 * near_ones(1) + near_ones(3)];
      last = code_bit(coder, chance, verdict == kNear) ? kNear : kFar;
      take(row, x, (last == kNear) == (above[x] > below[x]));
    }
    follows = {row, x + 1};
  });
}

/// The least height, from `least` up, that no more than `count` edges exceed.
int edge_for(ConstCodes kept, int least, size_t count) {
  std::vector<uint16_t> heights;
  for_each_edge(kept, least, [&](int row, int x) {
    heights.push_back(std::abs(kept.row(row)[x] - kept.row(row + 1)[x]));
  });
  if (heights.size() <= count) return least;
  const auto first_left_out = heights.begin() + static_cast<ptrdiff_t>(count);
  std::nth_element(heights.begin(), first_left_out, heights.end(), std::greater());
  return *first_left_out;
}

}  // namespace

void Sides::decode(const DepthNote& note, ConstCodes kept) {
  sides_.clear();
  starts_.clear();
  if (note.sides.empty()) return;
  BinaryDecoder coder(note.sides);
  code_sides(
      coder, kept, note.edge, [](int, int) { return kUnsaid; },
      [&](int row, int x, bool is_above) {
        starts_.resize(row + 1, sides_.size());
        sides_.push_back({x, is_above});
      });
  starts_.push_back(sides_.size());
}

std::span<const Side> Sides::below(int row) const {
  if (row < 0 || row + 1 >= std::ssize(starts_)) return {};
  return std::span(sides_).subspan(starts_[row], starts_[row + 1] - starts_[row]);
}

void encode_sides(ConstCodes kept, ConstCodes truth, int phase, int least_edge, double bytes,
                  DepthNote& note) {
  constexpr double kEdgesPerByte = 8;
  note.edge = std::min(least_edge, 65535);
  if (bytes > 0) note.edge = edge_for(kept, note.edge, static_cast<size_t>(kEdgesPerByte * bytes));
  BinaryEncoder coder;
  bool any = false;
  const auto wanted = [&](int row, int x) {
    const auto [far, near] = std::minmax(kept.row(row)[x], kept.row(row + 1)[x]);
    const int code = truth.row(2 * row + phase + 1)[x];
    // A slope is the receiver's to find.
    if (code == 0 || 6 * std::abs(2 * code - far - near) < 2 * (near - far)) return kUnsaid;
    return 2 * code > far + near ? kNear : kFar;
  };
  code_sides(coder, kept, note.edge, wanted, [&](int, int, bool) { any = true; });
  note.sides = any ? coder.finish() : std::vector<uint8_t>();
}

}  // namespace mvd
