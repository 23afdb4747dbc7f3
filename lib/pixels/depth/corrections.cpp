#include "pixels/depth/corrections.h"

#include <bit>
#include <cstdlib>

#include "pixels/depth/binary_coder.h"
#include "pixels/depth/guidance.h"

namespace mvd {
namespace {

constexpr int kRun = 32;
constexpr int kCodeBits = 16;

/// The sender's side of the coding: which samples need a new code, and which codes will do.
class Judge {
 public:
  Judge(ConstCodes truth, const DepthScale& scale, const Strictness& strictness)
      : truth_(truth), scale_(scale), strictness_(strictness) {}

  int truth(int x, int y) const { return truth_.row(y)[x]; }
  bool accepts(int x, int y, int code) const {
    const int wanted = truth(x, y);
    if (wanted == 0) return false;
    if (strictness_.bound > 0) return scale_.are_within(code, wanted, strictness_.bound);
    return std::abs(code - wanted) <= strictness_.tolerance;
  }

  /// `needs` is 255 for each sample of the row that needs one.
  void survey(int y, const uint16_t* codes, uint8_t* needs) const {
    const uint16_t* wanted = truth_.row(y);
    const int width = truth_.width;
    const auto tolerance = static_cast<uint16_t>(strictness_.tolerance);
    for (int x = 0; x < width; ++x) {
      const uint16_t error = std::max(codes[x], wanted[x]) - std::min(codes[x], wanted[x]);
      needs[x] = codes[x] != 0 && (error > tolerance || wanted[x] == 0) ? 255 : 0;
    }
    for_each_doubt(needs, width, [&](int x) {
      if (strictness_.bound > 0) {
        if (accepts(x, y, codes[x])) needs[x] = 0;
      } else if (wanted[x] == 0 || strictness_.floats_only) {
        if (lies_on_surface(x, y, codes[x], wanted[x] == 0 ? strictness_.hole_reach : 1))
          needs[x] = 0;
      }
    });
  }

 private:
  bool lies_on_surface(int x, int y, int code, int reach) const {
    for (int dy = -reach; dy <= reach; ++dy) {
      const uint16_t* row = truth_.row(y + dy) + x;
      for (int dx = -reach; dx <= reach; ++dx) {
        if (row[dx] != 0 && std::abs(row[dx] - code) <= strictness_.tolerance) return true;
      }
    }
    return false;
  }

  ConstCodes truth_;
  const DepthScale& scale_;
  Strictness strictness_;
};

/// Goes through a map in order, changing it as it goes. `judge` is null at the receiver.
template <class Coder>
class Corrector {
 public:
  Corrector(Coder& coder, const DepthNote& note, const Judge* judge, Codes map)
      : coder_(coder), quantum_(note.quantum), growth_(note.growth), judge_(judge), map_(map) {}

  /// Whether anything changed.
  bool run() {
    const int runs = ceil_div(map_.width, kRun);
    std::vector<uint8_t> needs(runs * static_cast<size_t>(kRun));
    // Those before the present place are of this row, and the rest of the row above.
    std::vector<uint8_t> open(runs + 2);
    std::vector<uint8_t> changed(needs.size() + 2);
    bool any = false;
    bool busy = false;
    for (int y = 0; y < map_.height; ++y) {
      if constexpr (Coder::kWrites) judge_->survey(y, map_.row(y), needs.data());
      const bool is_busy = Coder::kWrites && std::memchr(needs.data(), 255, map_.width) != nullptr;
      const bool was_busy = std::exchange(busy, flag(rows_[busy ? 1 : 0], is_busy));
      if (!busy && was_busy) {
        std::fill(open.begin(), open.end(), 0);
        std::fill(changed.begin(), changed.end(), 0);
      }
      for (int run = 0; busy && run < runs; ++run) {
        const int begin = run * kRun;
        const bool is_needed = Coder::kWrites && std::memchr(&needs[begin], 255, kRun) != nullptr;
        const bool was_open = open[run + 1] != 0;
        open[run + 1] = flag(runs_[pattern(&open[run])], is_needed) ? 1 : 0;
        if (open[run + 1] == 0) {
          if (was_open) std::fill_n(&changed[begin + 1], kRun, 0);
          continue;
        }
        any = true;
        for (int x = begin; x < std::min(begin + kRun, map_.width); ++x)
          changed[x + 1] = sample(x, y, pattern(&changed[x]), needs[x] != 0) ? 1 : 0;
      }
    }
    return any;
  }

 private:
  static int pattern(const uint8_t* flags) { return flags[0] | flags[1] << 1 | flags[2] << 2; }
  bool flag(Chance& chance, bool bit) { return code_bit(coder_, chance, bit); }
  bool accepts(int x, int y, int code) const {
    if constexpr (Coder::kWrites) return judge_->accepts(x, y, code);
    return false;
  }
  int number(int value, int bits) {
    int result = 0;
    while (bits-- > 0) result = 2 * result + (coder_.code((value >> bits & 1) != 0, 32768) ? 1 : 0);
    return result;
  }

  bool sample(int x, int y, int changes, bool is_needed) {
    uint16_t& code = map_.row(y)[x];
    if (code == 0) return false;
    const int quantum = quantum_ + static_cast<int>(int64_t{code} * growth_ >> 16);
    const std::array<int, 4> beside{x > 0 ? map_.row(y)[x - 1] : 0, y > 0 ? map_.row(y - 1)[x] : 0,
                                    x + 1 < map_.width ? map_.row(y)[x + 1] : 0,
                                    y + 1 < map_.height ? map_.row(y + 1)[x] : 0};
    const auto gap = [&](int side) {
      const int apart = std::abs(beside[side] - code);
      return beside[side] == 0 ? 0 : 2 * apart <= quantum ? 1 : apart <= 2 * quantum ? 2 : 3;
    };
    const int is_steep = gap(2) > 1 || gap(3) > 1 ? 1 : 0;
    if (!flag(samples_[changes][4 * gap(0) + gap(1)][is_steep], is_needed)) return false;
    for (int side = 0; side < 4; ++side) {
      if (beside[side] == 0 || beside[side] == code ||
          std::count(beside.begin(), beside.begin() + side, beside[side]) > 0) {
        continue;
      }
      if (flag(copies_[side][changes & 3][gap(side)], accepts(x, y, beside[side]))) {
        code = beside[side];
        return true;
      }
    }
    code = fresh_code(x, y, code, quantum);
    return true;
  }

  int fresh_code(int x, int y, int code, int quantum) {
    int wanted = 0;
    if constexpr (Coder::kWrites) wanted = judge_->truth(x, y);
    if (flag(holes_, wanted == 0)) return 0;
    const auto moved = [&](bool down, int64_t steps) {
      return static_cast<int>(
          std::clamp<int64_t>(code + (down ? -steps : steps) * quantum, 1, 65535));
    };
    const int steps = std::max((std::abs(wanted - code) + quantum / 2) / quantum, 1);
    if (flag(exact_, !accepts(x, y, moved(wanted < code, steps)))) return number(wanted, kCodeBits);
    was_down_ = flag(signs_[was_down_ ? 1 : 0], wanted < code);
    int bits = 0;
    while (bits + 1 < kCodeBits && flag(sizes_[bits], steps >> (bits + 1) != 0)) ++bits;
    return moved(was_down_, (1 << bits) + number(steps, bits));
  }

  Coder& coder_;
  int quantum_;
  int growth_;
  const Judge* judge_;
  Codes map_;
  bool was_down_ = false;
  std::array<Chance, 2> rows_{};
  std::array<Chance, 8> runs_{};
  std::array<std::array<std::array<Chance, 2>, 16>, 8> samples_{};
  std::array<std::array<std::array<Chance, 4>, 4>, 4> copies_{};
  std::array<Chance, 2> signs_{};
  std::array<Chance, kCodeBits> sizes_{};
  Chance holes_;
  Chance exact_;
};

}  // namespace

void find_corrections(ConstCodes truth, const DepthScale& scale, const Strictness& strictness,
                      Codes map, DepthNote& note) {
  Strictness asked = strictness;
  asked.hole_reach = std::min(asked.hole_reach, kBorder);
  note.quantum = std::clamp(3 * strictness.tolerance / 2, 1, 65535);
  note.growth = 0;
  if (strictness.bound > 0) {
    const DepthScale::Leeway leeway = scale.leeway(strictness.bound);
    note.quantum = std::clamp(static_cast<int>(1.7 * leeway.codes), 1, 65535);
    note.growth = std::min(static_cast<int>(1.7 * 65536 * leeway.share), 65535);
    asked.tolerance = 0;
  }
  BinaryEncoder coder;
  const Judge judge(truth, scale, asked);
  note.corrections =
      Corrector(coder, note, &judge, map).run() ? coder.finish() : std::vector<uint8_t>();
}

void apply_corrections(const DepthNote& note, Codes map) {
  if (note.corrections.empty()) return;
  BinaryDecoder coder(note.corrections);
  Corrector(coder, note, nullptr, map).run();
}

}  // namespace mvd
