#include "pixels/depth/holes.h"

#include <bit>
#include <cstring>

#include "pixels/depth/binary_coder.h"
#include "pixels/depth/speckles.h"

namespace mvd {
namespace {

static_assert(std::endian::native == std::endian::little);

template <class Word>
Word load(const uint8_t* bytes) {
  Word word;
  std::memcpy(&word, bytes, sizeof(word));
  return word;
}

/// Between chances and their logits, which are in 256ths and within 8 of zero.
struct Logistic {
  static constexpr int kMost = 2047;

  Logistic() {
    // Products alone give the same table on every machine, which exp() need not.
    constexpr double kStep = 1.0039138893383475;
    double odds = 1;
    for (int logit = 0; logit <= kMost; ++logit, odds *= kStep) {
      chances[kMost + logit] = static_cast<uint16_t>(65536 * odds / (odds + 1));
      chances[kMost - logit] = 65536 - chances[kMost + logit];
    }
    int logit = -kMost;
    for (int k = 0; k < 4096; ++k) {
      while (logit < kMost && chances[kMost + logit] < 16 * k + 8) ++logit;
      logits[k] = logit;
    }
  }

  std::array<uint16_t, 2 * kMost + 1> chances{};
  std::array<int16_t, 4096> logits{};
};

/// The rows above a sample and the samples before it, with its own column at bit 8.
struct Surroundings {
  uint32_t before;
  std::array<uint32_t, 3> above;

  /// Columns `first` to `last`, counted from the sample's own.
  static uint32_t take(uint32_t row, int first, int last) {
    return row >> (8 + first) & ((2U << (last - first)) - 1);
  }
  uint32_t near() const {
    return take(before, -2, -1) | take(above[0], -1, 2) << 2 | take(above[1], 0, 0) << 6;
  }
  uint32_t middle() const {
    return take(before, -3, -1) | take(above[0], -2, 3) << 3 | take(above[1], -1, 2) << 9;
  }
  uint32_t wide() const {
    const uint32_t all = take(before, -5, -1) | take(above[0], -4, 4) << 5 |
                         take(above[1], -3, 3) << 14 | take(above[2], -1, 1) << 21;
    return all * 2654435761U >> 16;
  }
};

/// Mixes what three sizes of surroundings have been followed by.
class Model {
 public:
  void reset() {
    near_.fill({});
    middle_.fill({});
    wide_.fill({});
    runs.fill({});
    weights_.fill({22000, 22000, 22000});
  }

  template <class Coder>
  bool code(Coder& coder, const Surroundings& around, bool bit) {
    static const Logistic logistic;
    const std::array<Chance*, 3> chances{&near_[around.near()], &middle_[around.middle()],
                                         &wide_[around.wide()]};
    const auto trust = [](const Chance& chance) {
      return chance.seen == 0 ? 0 : chance.seen < 4 ? 1 : chance.seen < 32 ? 2 : 3;
    };
    std::array<int, 3>& weights = weights_[4 * trust(*chances[1]) + trust(*chances[2])];
    std::array<int, 3> logits{};
    int64_t sum = 0;
    for (int k = 0; k < 3; ++k) {
      // Surroundings that are new start from what the smaller ones know.
      if (k > 0 && chances[k]->seen == 0) *chances[k] = {chances[k - 1]->of_one, 2};
      logits[k] = logistic.logits[chances[k]->of_one >> 4];
      sum += int64_t{weights[k]} * logits[k];
    }
    const int of_one =
        logistic.chances[Logistic::kMost +
                         std::clamp<int64_t>(sum >> 16, -Logistic::kMost, Logistic::kMost)];
    bit = coder.code(bit, of_one);
    const int miss = (bit ? 65536 : 0) - of_one;
    for (int k = 0; k < 3; ++k) {
      weights[k] =
          std::clamp(weights[k] + ((miss * logits[k] + 32768) >> 16), -kHeaviest, kHeaviest);
      chances[k]->learn(bit);
    }
    return bit;
  }

  std::array<Chance, 4> runs;

 private:
  static constexpr int kHeaviest = 1 << 20;

  std::array<Chance, 1 << 7> near_;
  std::array<Chance, 1 << 13> middle_;
  std::array<Chance, 1 << 16> wide_;
  std::array<std::array<int, 3>, 16> weights_{};
};

/// In groups of eight samples. Where all around a group is alike, one bit says that it is too.
template <class Coder>
void code_mask(Coder& coder, const HoleMask& mask) {
  thread_local const auto model = std::make_unique<Model>();
  model->reset();
  constexpr uint32_t kAbove = 0x3FFC0;
  constexpr uint32_t kBefore = 0xC0;
  for (int y = 0; y < mask.height(); ++y) {
    uint8_t* row = mask.row(y);
    for (int group = 0; 8 * group < mask.width(); ++group) {
      const int count = std::min(8, mask.width() - 8 * group);
      const auto above = [&](int rows) { return load<uint32_t>(mask.row(y - rows) + group - 1); };
      const uint32_t fill = (row[group - 1] & 0x80) != 0 ? UINT32_MAX : 0;
      if (((above(1) ^ fill) & kAbove) == 0 && ((row[group - 1] ^ fill) & kBefore) == 0) {
        const auto same = static_cast<uint8_t>(fill >> (32 - count));
        Chance& chance = model->runs[(fill & 2) | (((above(2) ^ fill) & kAbove) == 0 ? 0 : 1)];
        if (code_bit(coder, chance, row[group] == same)) {
          if constexpr (!Coder::kWrites) row[group] = same;
          continue;
        }
      }
      Surroundings around{row[group - 1], {above(1), above(2), above(3)}};
      int bits = 0;
      for (int k = 0; k < count; ++k) {
        const int bit = model->code(coder, around, (row[group] >> k & 1) != 0) ? 1 : 0;
        bits |= bit << k;
        around.before = around.before >> 1 | bit << 7;
        for (uint32_t& line : around.above) line >>= 1;
      }
      if constexpr (!Coder::kWrites) row[group] = bits;
    }
  }
}

HoleMask& smaller(const HoleMask& mask, int sixteenths) {
  thread_local HoleMask small;
  small.reset(ceil_div(mask.width() * sixteenths, kExactHoles),
              ceil_div(mask.height() * sixteenths, kExactHoles));
  return small;
}

/// Where the middle of sample `index` of `count` lies among `from_count`, in 16ths of a sample.
int place_q4(int index, int count, int from_count) {
  return std::clamp(static_cast<int>(int64_t{2 * index + 1} * from_count * 8 / count) - 8, 0,
                    16 * (from_count - 1));
}

}  // namespace

void HoleMask::reset(int width, int height) {
  constexpr int kMargin = 8;
  constexpr int kRowsAbove = 3;
  width_ = width;
  bits_.resize(ceil_div(width, 8), height);
  fill(bits_.crop(-kMargin, -kRowsAbove, bits_.width + 2 * kMargin, height + kRowsAbove + 1), 0);
}

void HoleMask::find(ConstCodes map) {
  reset(map.width, map.height);
  std::vector<uint8_t> flags(8 * static_cast<size_t>(bits_.width));
  for (int y = 0; y < map.height; ++y) {
    const uint16_t* codes = map.row(y);
    uint8_t* flag = flags.data();
    for (int x = 0; x < map.width; ++x) flag[x] = codes[x] == 0 ? 1 : 0;
    uint8_t* bits = row(y);
    for (int k = 0; k < bits_.width; ++k)
      bits[k] = load<uint64_t>(flag + 8 * k) * 0x0102040810204080U >> 56;
  }
}

bool HoleMask::any() const {
  for (int y = 0; y < height(); ++y) {
    if (std::any_of(row(y), row(y) + bits_.width, [](uint8_t bits) { return bits != 0; }))
      return true;
  }
  return false;
}

void HoleMask::resample(const HoleMask& from) {
  std::vector<int> columns(width_);
  for (int x = 0; x < width_; ++x) columns[x] = place_q4(x, width_, from.width());
  for (int y = 0; y < height(); ++y) {
    const int down = place_q4(y, height(), from.height());
    const uint8_t* upper = from.row(down >> 4);
    const uint8_t* lower = from.row((down >> 4) + 1);
    const auto window = [](const uint8_t* line, int x) {
      return load<uint64_t>(line + (x >> 3)) >> (x & 7);
    };
    for (int begin = 0; begin < width_; begin += 8) {
      const int end = std::min(begin + 8, width_);
      const int first = columns[begin] >> 4;
      if (const int reach = (columns[end - 1] >> 4) + 2 - first; reach < 56) {
        const uint64_t all = (uint64_t{1} << reach) - 1;
        const uint64_t seen = window(upper, first) & all;
        if ((seen == 0 || seen == all) && seen == (window(lower, first) & all)) {
          row(y)[begin / 8] = seen == 0 ? 0 : (1 << (end - begin)) - 1;
          continue;
        }
      }
      int bits = 0;
      for (int x = begin; x < end; ++x) {
        const auto across = [&](const uint8_t* line) {
          const auto pair = static_cast<int>(window(line, columns[x] >> 4) & 3);
          return (pair & 1) * (16 - (columns[x] & 15)) + (pair >> 1) * (columns[x] & 15);
        };
        const int share = across(upper) * (16 - (down & 15)) + across(lower) * (down & 15);
        bits |= (share >= 128 ? 1 : 0) << (x - begin);
      }
      row(y)[begin / 8] = bits;
    }
  }
}

void HoleMask::tidy(int most) {
  constexpr int16_t kSpeck = -1;
  thread_local PlaneBuffer<int16_t> marks;
  thread_local SpeckleFilter filter;
  marks.resize(width_, height());
  for (const int least_area : {3, 5, 9}) {
    for (int y = 0; y < height(); ++y) {
      int16_t* mark = marks.row(y);
      for (int group = 0; group < bits_.width; ++group) {
        const int bits = row(y)[group];
        for (int k = 0; k < 8; ++k) mark[8 * group + k] = (bits & 1 << k) != 0 ? 1 : 0;
      }
    }
    filter.remove(marks, kSpeck, 0, least_area);
    for (int y = 0; y < height(); ++y) {
      const int16_t* begin = marks.row(y);
      const int16_t* end = begin + width_;
      for (const int16_t* at = begin; (at = std::find(at, end, kSpeck)) < end; ++at) {
        if (most-- <= 0) return;
        row(y)[(at - begin) >> 3] ^= 1 << ((at - begin) & 7);
      }
    }
  }
}

void HoleMask::punch(int y, int phase, int step, uint16_t* codes) const {
  const uint8_t* bits = row(y);
  for (int group = 0; group < bits_.width; ++group) {
    while (group + 8 < bits_.width && load<uint64_t>(bits + group) == 0) group += 8;
    if (bits[group] == 0) continue;
    uint16_t* part = codes + 8 * group / step;
    if (step == 1) {
      for (int k = 0; k < 8; ++k) part[k] = (bits[group] & 1 << k) != 0 ? 0 : part[k];
    } else {
      for (int k = 0; k < 4; ++k) part[k] = (bits[group] >> phase & 1 << 2 * k) != 0 ? 0 : part[k];
    }
  }
}

std::vector<uint8_t> encode_holes(const HoleMask& mask, int sixteenths, HoleMask& received) {
  BinaryEncoder coder;
  received.reset(mask.width(), mask.height());
  if (sixteenths == kExactHoles) {
    code_mask(coder, mask);
    for (int y = 0; y < mask.height(); ++y)
      std::copy_n(mask.row(y), ceil_div(mask.width(), 8), received.row(y));
  } else {
    HoleMask& small = smaller(mask, sixteenths);
    small.resample(mask);
    code_mask(coder, small);
    received.resample(small);
  }
  return coder.finish();
}

void decode_holes(std::span<const uint8_t> bytes, int sixteenths, HoleMask& mask) {
  if (sixteenths == 0) return;
  BinaryDecoder coder(bytes);
  if (sixteenths == kExactHoles) return code_mask(coder, mask);
  const HoleMask& small = smaller(mask, sixteenths);
  code_mask(coder, small);
  mask.resample(small);
}

}  // namespace mvd
