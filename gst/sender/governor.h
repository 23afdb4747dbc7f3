// Holds the built-in encoder to mvdenc's `bitrate`, by counting what is sent.
#pragma once

#include <optional>

#include "common/properties.h"

namespace mvd::gst {

/// From now on, sets the encoder's own bitrate before each instant. `properties` outlive its use.
void govern(GstElement* encoder, const Properties& properties);

/// What the whole stream is held to, if the encoder is governed.
std::optional<int> governed_kbit_rate(GstElement* encoder);

}  // namespace mvd::gst
