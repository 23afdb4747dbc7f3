// The x264enc or x265enc that mvdenc uses where it is given no encoder, set up for live use.
#pragma once

#include "common/properties.h"

namespace mvd::gst {

Specs built_in_encoder_properties();

/// `properties` outlive the encoder's use. It follows their `bitrate` from picture to picture.
ObjectRef<GstElement> make_built_in_encoder(const Properties& properties);

}  // namespace mvd::gst
