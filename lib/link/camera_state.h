// Why a sender has no picture, or only one camera's, as its viewers are told.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace mvd {

/// The link carries these numbers.
enum class CameraState : uint8_t { kWell, kGone, kSilent, kOneGone };

/// Empty while all is well.
inline const char* sentence_for(CameraState state) {
  constexpr std::array kSentences{
      "", "The sender cannot reach its camera, and keeps trying.",
      "The sender's camera gives no picture, and the sender keeps trying.",
      "One of the sender's cameras is lost, so another stands in for it."};
  return kSentences.at(static_cast<size_t>(state));
}

}  // namespace mvd
