// NAL units and SEI messages of H.264 and H.265, in byte streams and behind lengths.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace mvd {

enum class Codec : uint8_t { kH264, kH265 };

struct Framing {
  Codec codec = Codec::kH264;
  int length_size = 0;  ///< Bytes of length before each NAL unit, or 0 for start codes.
};

struct Nal {
  std::span<const uint8_t> framed;  ///< With its start code or length.
  std::span<const uint8_t> bytes;   ///< From its header on; two at least.
  Codec codec;

  int type() const { return codec == Codec::kH264 ? bytes[0] & 31 : (bytes[0] >> 1) & 63; }
  std::span<const uint8_t> body() const { return bytes.subspan(codec == Codec::kH264 ? 1 : 2); }
  bool is_sei() const { return is(6, 39); }
  bool is_sps() const { return is(7, 33); }
  bool is_pps() const { return is(8, 34); }
  bool is_delimiter() const { return is(9, 35); }
  bool is_slice() const { return codec == Codec::kH264 ? type() >= 1 && type() <= 5 : type() < 32; }
  bool is_key() const { return codec == Codec::kH264 ? type() == 5 : type() >= 16 && type() <= 23; }

 private:
  bool is(int h264, int h265) const { return type() == (codec == Codec::kH264 ? h264 : h265); }
};

/// What cannot be read is passed over.
std::vector<Nal> split_nals(std::span<const uint8_t> unit, const Framing& framing);
/// Throws InvalidInput if the length field is too short.
void append_framed(std::vector<uint8_t>& out, std::span<const uint8_t> nal, int length_size);

struct SeiMessage {
  size_t type;
  std::vector<uint8_t> payload;
};

std::vector<SeiMessage> messages_of(const Nal& nal);
/// An SEI NAL unit to stand before `slice`.
std::vector<uint8_t> make_sei(const std::vector<SeiMessage>& messages, const Nal& slice);

}  // namespace mvd
