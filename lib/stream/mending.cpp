#include "stream/mending.h"

#include <algorithm>
#include <array>

namespace mvd {
namespace {

constexpr std::array<uint8_t, 16> kUuid{0x6D, 0x76, 0x64, 0x4D, 0x3B, 0x91, 0x47, 0xE2,
                                        0x9C, 0x58, 0x6A, 0xD4, 0x1F, 0x83, 0xB7, 0x25};
constexpr size_t kUserData = 5;
constexpr int kSpanBytes = 4;  // Of seven bits each.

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

std::optional<int64_t> find_mending(std::span<const uint8_t> bytes) {
  const auto found = std::search(bytes.begin(), bytes.end(), kUuid.begin(), kUuid.end());
  if (bytes.end() - found < std::ssize(kUuid) + kSpanBytes) return std::nullopt;
  int64_t span = 0;
  for (int k = 0; k < kSpanBytes; ++k) span = span << 7 | (found[std::ssize(kUuid) + k] & 0x7F);
  return span;
}

}  // namespace mvd
