// The SEI message by which a picture says that it refers to none of those just before it.
#pragma once

#include <optional>

#include "codec/nal.h"

namespace mvd {

/// `unit` is in byte-stream form. The last picture that it may refer to is `span_us` earlier.
std::vector<uint8_t> with_mending(std::span<const uint8_t> unit, Codec codec, int64_t span_us);

/// The span, from any bytes that hold the message. It never has a byte for emulation prevention.
std::optional<int64_t> find_mending(std::span<const uint8_t> bytes);

/// H.264 that may be mended numbers its pictures modulo this.
constexpr int kFrameNumbers = 32;
/// From the first slice of such a stream's picture.
int frame_number_of(const Nal& slice);

/// An H.264 access unit that repeats the picture before, to stand in for one that was left out.
/// libavcodec mends a gap in the numbers by itself, but then drops pictures if they came round in
/// it.
std::vector<uint8_t> stand_in(int frame_number, int width, int height, int length_size);

}  // namespace mvd
