#include "codec/avc.h"

#include <algorithm>

#include "image/error.h"

namespace mvd {

std::vector<uint8_t> avc_record(std::span<const uint8_t> keyframe) {
  constexpr int kFirstHighProfile = 100;
  const std::vector<Nal> nals = split_nals(keyframe, {});
  const auto sps =
      std::find_if(nals.begin(), nals.end(), [](const Nal& nal) { return nal.is_sps(); });
  const auto pps =
      std::find_if(nals.begin(), nals.end(), [](const Nal& nal) { return nal.is_pps(); });
  if (sps == nals.end() || pps == nals.end() || sps->body().size() < 3)
    throw InvalidInput("the keyframe has no parameter sets");
  std::vector<uint8_t> record{1, sps->body()[0], sps->body()[1], sps->body()[2], 0xFF, 0xE1};
  append_framed(record, sps->bytes, 2);
  record.push_back(1);
  append_framed(record, pps->bytes, 2);
  if (sps->body()[0] < kFirstHighProfile) return record;
  // The chroma format, the two bit depths less 8, and no extensions.
  for (const uint8_t byte : {0xFD, 0xF8, 0xF8, 0x00}) record.push_back(byte);
  return record;
}

std::vector<uint8_t> with_lengths(std::span<const uint8_t> unit) {
  std::vector<uint8_t> out;
  for (const Nal& nal : split_nals(unit, {})) append_framed(out, nal.bytes, 4);
  return out;
}

}  // namespace mvd
