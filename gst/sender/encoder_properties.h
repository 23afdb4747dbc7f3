// The properties of mvdenc that apply where it is given no encoder.
#pragma once

#include "common/properties.h"
#include "sender/chooser/demand.h"

namespace mvd::gst {

Specs encoder_properties();
/// As x264 and x265 spell it.
const char* preset_of(const Properties& properties);

/// What mvdenc tells mvdcompdown of the encoder after it.
struct BuiltIn {
  const Properties* properties = nullptr;  ///< Null if it is the user's.
  std::optional<Codec> own_codec{};        ///< Where it is the Sender's own, and no element.
  /// These two are as Demand's, for the user's encoder.
  std::optional<int> placed_key_interval{};
  bool regular_keyframes = false;
};

/// Fills in what the properties say. `started` is that of the stream's first instant, if any: but
/// for `bitrate` and `buffer`, they are read once.
void describe(const BuiltIn& built_in, const std::optional<Demand>& started, Demand& demand);

}  // namespace mvd::gst
