// What both ends of SRT share.
#pragma once

#include "net/side_pipeline.h"
#include "net/uri.h"

namespace mvd::gst {

bool is_srt_listener(const Uri& uri);
/// As its query states it; else 0.
int srt_latency_ms(const Uri& uri);
/// Throws InvalidInput for an address with no port, or a caller's with no host.
void check_srt(const Uri& uri);

/// Over all peers of an srtsink or an srtsrc.
struct SrtCounts {
  double kbit_rate = 0;
  double round_trip_ms = 0;  ///< The longest.
  double packets = 0;
  double lost = 0;
  double retransmitted = 0;
  double dropped = 0;

  /// Empty while there is no peer.
  static std::optional<SrtCounts> in(const GstStructure* stats);
  /// With the names of mvdrtpsink's stats.
  Structure structure() const;
};

}  // namespace mvd::gst
