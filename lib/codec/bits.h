// Bit strings, most significant bit first, with the Exp-Golomb codes of H.264.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <span>
#include <vector>

#include "image/error.h"

namespace mvd {

class BitWriter {
 public:
  void put(uint64_t value, int bits) {
    for (int bit = bits - 1; bit >= 0; --bit, ++count_) {
      if (count_ % 8 == 0) bytes_.push_back(0);
      bytes_.back() |= ((value >> bit) & 1) << (7 - count_ % 8);
    }
  }
  void put_flag(bool value) { put(value ? 1 : 0, 1); }
  void put_ue(uint32_t value) {
    const uint64_t code = uint64_t{value} + 1;
    put(code, 2 * static_cast<int>(std::bit_width(code)) - 1);
  }
  void put_float(float value) {
    uint32_t word = 0;
    std::memcpy(&word, &value, sizeof(word));
    put(word, 32);
  }

  bool aligned() const { return count_ % 8 == 0; }
  /// Padded with zeros to a whole byte.
  const std::vector<uint8_t>& bytes() const { return bytes_; }

 private:
  std::vector<uint8_t> bytes_;
  size_t count_ = 0;
};

/// Throws InvalidInput at the end of the bytes, and at a value past its limit.
class BitReader {
 public:
  explicit BitReader(std::span<const uint8_t> bytes) : bytes_(bytes) {}

  size_t remaining() const { return 8 * bytes_.size() - count_; }

  uint32_t get(int bits) {
    if (remaining() < static_cast<size_t>(bits)) throw InvalidInput("the side data is cut short");
    uint32_t value = 0;
    for (int bit = 0; bit < bits; ++bit, ++count_) {
      value = (value << 1) | ((bytes_[count_ / 8] >> (7 - count_ % 8)) & 1);
    }
    return value;
  }
  bool get_flag() { return get(1) != 0; }
  int get_ue(int most, const char* what) {
    int zeros = 0;
    while (zeros < 32 && !get_flag()) ++zeros;
    const uint64_t value = (uint64_t{1} << zeros) + get(zeros) - 1;
    if (most < 0 || value > static_cast<uint64_t>(most)) {
      throw InvalidInput(text("the side data gives ", value, " for ", what, ", past ", most));
    }
    return static_cast<int>(value);
  }
  float get_float() {
    const uint32_t word = get(32);
    float value = 0;
    std::memcpy(&value, &word, sizeof(value));
    return value;
  }

 private:
  std::span<const uint8_t> bytes_;
  size_t count_ = 0;
};

}  // namespace mvd
