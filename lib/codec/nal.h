// NAL units and SEI messages of H.264 and H.265, in byte streams and behind lengths.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "codec/traits.h"

namespace mvd {

struct Framing {
  Codec codec = Codec::kH264;
  int length_size = 0;  ///< Bytes of length before each NAL unit, or 0 for start codes.
};

struct Nal {
  std::span<const uint8_t> framed;  ///< With its start code or length.
  std::span<const uint8_t> bytes;   ///< From its header on; two at least.
  Codec codec;

  int type() const { return syntax().type_of(bytes[0]); }
  std::span<const uint8_t> body() const { return bytes.subspan(syntax().header_bytes); }
  bool is_sei() const { return type() == syntax().sei; }
  bool is_sps() const { return type() == syntax().sps; }
  bool is_pps() const { return type() == syntax().pps; }
  bool is_delimiter() const { return type() == syntax().delimiter; }
  bool is_slice() const { return syntax().slices.has(type()); }
  bool is_key() const { return syntax().key_slices.has(type()); }

 private:
  const NalTraits& syntax() const { return traits_of(codec).nal; }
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
