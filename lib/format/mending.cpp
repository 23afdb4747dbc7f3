#include "format/mending.h"

#include <algorithm>
#include <array>

#include "codec/bits.h"

namespace mvd {
namespace {

constexpr std::array<uint8_t, 16> kUuid{0x6D, 0x76, 0x64, 0x4D, 0x3B, 0x91, 0x47, 0xE2,
                                        0x9C, 0x58, 0x6A, 0xD4, 0x1F, 0x83, 0xB7, 0x25};
constexpr size_t kUserData = 5;
constexpr int kSpanBytes = 4;  // Of seven bits each.
constexpr int kFrameNumberBits = 5;
/// The encoder's own is 0.
constexpr int kStandInParameters = 1;

/// With so few zeros in a row, it needs no emulation prevention.
void append_unit(std::vector<uint8_t>& out, BitWriter& bits, int length_size) {
  bits.put(1, 1);
  append_framed(out, bits.bytes(), length_size);
}

}  // namespace

std::vector<uint8_t> with_mending(std::span<const uint8_t> unit, Codec codec, int64_t span_us) {
  SeiMessage message{kUserData, {kUuid.begin(), kUuid.end()}};
  span_us = std::clamp<int64_t>(span_us, 0, (1 << 7 * kSpanBytes) - 1);
  for (int k = kSpanBytes - 1; k >= 0; --k)
    message.payload.push_back(0x80 | (span_us >> 7 * k & 0x7F));
  std::vector<uint8_t> out;
  for (const Nal& nal : split_nals(unit, {codec})) {
    if (!nal.is_slice()) continue;
    out.assign(unit.data(), nal.framed.data());
    append_framed(out, make_sei({message}, nal), 0);
    out.insert(out.end(), nal.framed.data(), unit.data() + unit.size());
    break;
  }
  return out;
}

int frame_number_of(const Nal& slice) {
  // A one for the first block, the type (5 for P, and longer for the rest), and a one for the set.
  const auto body = slice.body();
  const bool is_predicted = body.size() >= 2 && body[0] >> 1 == 0b1001101;
  return is_predicted ? (body[0] & 1) << 4 | body[1] >> 4 : 0;
}

std::vector<uint8_t> stand_in(int frame_number, int width, int height, int length_size) {
  std::vector<uint8_t> unit;
  BitWriter parameters;
  parameters.put(0x68, 8);
  parameters.put_ue(kStandInParameters);
  // Of sequence 0, with no CABAC, one reference, no weights, and every other field zero.
  parameters.put(0b1'00'111'000'111'000, 15);
  append_unit(unit, parameters, length_size);
  BitWriter slice;
  slice.put(0x41, 8);
  for (const int field : {0, 5, kStandInParameters}) slice.put_ue(field);
  slice.put(frame_number, kFrameNumberBits);
  // The references and the QP as they are; then every block is skipped.
  slice.put(0b000'1, 4);
  slice.put_ue((width + 15) / 16 * ((height + 15) / 16));
  append_unit(unit, slice, length_size);
  return unit;
}

std::optional<int64_t> find_mending(std::span<const uint8_t> bytes) {
  const auto found = std::search(bytes.begin(), bytes.end(), kUuid.begin(), kUuid.end());
  if (bytes.end() - found < std::ssize(kUuid) + kSpanBytes) return std::nullopt;
  int64_t span = 0;
  for (int k = 0; k < kSpanBytes; ++k) span = span << 7 | (found[std::ssize(kUuid) + k] & 0x7F);
  return span;
}

}  // namespace mvd
