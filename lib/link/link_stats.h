#pragma once

#include <cstdint>

#include "link/camera_state.h"

namespace mvd {

/// What both ends show. Rates are in bits a second, with every header, and times in seconds.
struct LinkStats {
  double bit_rate = 0;
  double capacity = 0;  ///< 0 where there is no estimate; the same for the next two.
  double round_trip = 0;
  double delay = 0;      ///< From capture to output.
  double loss = 0;       ///< The share of recent packets.
  uint64_t packets = 0;  ///< Of video.
  uint64_t lost = 0;
  uint64_t retransmitted = 0;
  uint64_t fec_repairs = 0;
  uint64_t forgotten = 0;  ///< Losses that a picture with older references mended.
  uint64_t keyframe_requests = 0;
  uint64_t pictures_dropped = 0;
  CameraState camera = CameraState::kWell;
};

}  // namespace mvd
