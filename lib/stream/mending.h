// The SEI message by which a picture says that it refers to none of those just before it.
#pragma once

#include <optional>

#include "stream/nal.h"

namespace mvd {

/// `unit` is in byte-stream form. The last picture that it may refer to is `span_us` earlier.
std::vector<uint8_t> with_mending(std::span<const uint8_t> unit, Codec codec, int64_t span_us);

/// The span, from any bytes that hold the message. It never has a byte for emulation prevention.
std::optional<int64_t> find_mending(std::span<const uint8_t> bytes);

}  // namespace mvd
