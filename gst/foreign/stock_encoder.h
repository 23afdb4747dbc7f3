// What mvdenc needs around an encoder element.
#pragma once

#include "codec/nal.h"
#include "common/properties.h"

namespace mvd::gst {

/// An x264enc or x265enc, set up for live use from `encoder_properties`. It reports what it codes.
ObjectRef<GstElement> make_stock_encoder(const Properties& properties);

/// What must follow `encoder` for whole access units in every form; null if nothing.
ObjectRef<GstElement> make_parser_for(GstElement* encoder, Codec codec);

}  // namespace mvd::gst
