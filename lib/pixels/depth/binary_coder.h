// Adaptive binary arithmetic coding. The two ends have one interface, so that a model is written
// once: `code` takes the bit to write, which the decoder ignores, and gives the bit that was coded.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

namespace mvd {

/// The chance of a one, in 65536ths, as learnt from the bits so far.
struct Chance {
  static constexpr int kMemory = 255;
  static constexpr int kLeast = 16;

  uint16_t of_one = 32768;
  uint16_t seen = 0;

  void learn(bool bit) {
    static constexpr auto kRates = [] {
      std::array<int, kMemory + 1> rates{};
      for (int k = 0; k <= kMemory; ++k) rates[k] = 65536 / (2 * k + 3);
      return rates;
    }();
    of_one += (((bit ? 65536 - kLeast : kLeast) - of_one) * kRates[seen]) >> 15;
    seen += seen < kMemory ? 1 : 0;
  }
};

class BinaryEncoder {
 public:
  static constexpr bool kWrites = true;

  /// `of_one` is from 1 to 65535.
  bool code(bool bit, uint32_t of_one) {
    const auto split = low_ + static_cast<uint32_t>(uint64_t{high_ - low_} * of_one >> 16);
    (bit ? high_ : low_) = bit ? split : split + 1;
    for (; (low_ ^ high_) >> 24 == 0; low_ <<= 8, high_ = high_ << 8 | 255)
      bytes_.push_back(low_ >> 24);
    return bit;
  }
  std::vector<uint8_t> finish() {
    bytes_.push_back((low_ >> 24) + 1);
    return std::move(bytes_);
  }

 private:
  uint32_t low_ = 0;
  uint32_t high_ = UINT32_MAX;
  std::vector<uint8_t> bytes_;
};

/// Past the end of its bytes it reads zeros, so any bytes decode to something.
class BinaryDecoder {
 public:
  static constexpr bool kWrites = false;

  explicit BinaryDecoder(std::span<const uint8_t> bytes) : bytes_(bytes) {
    for (int k = 0; k < 4; ++k) shift_in();
  }

  bool code(bool /*bit*/, uint32_t of_one) {
    const auto split = low_ + static_cast<uint32_t>(uint64_t{high_ - low_} * of_one >> 16);
    const bool bit = value_ <= split;
    (bit ? high_ : low_) = bit ? split : split + 1;
    for (; (low_ ^ high_) >> 24 == 0; low_ <<= 8, high_ = high_ << 8 | 255) shift_in();
    return bit;
  }

 private:
  void shift_in() { value_ = value_ << 8 | (at_ < bytes_.size() ? bytes_[at_++] : 0); }

  std::span<const uint8_t> bytes_;
  size_t at_ = 0;
  uint32_t low_ = 0;
  uint32_t high_ = UINT32_MAX;
  uint32_t value_ = 0;
};

template <class Coder>
bool code_bit(Coder& coder, Chance& chance, bool bit) {
  bit = coder.code(bit, chance.of_one);
  chance.learn(bit);
  return bit;
}

}  // namespace mvd
