#pragma once

#include "codec/encoder.h"

namespace mvd {

/// Null if the codec's module is not installed. It is looked for in MVD_ENCODERS_PATH if that is
/// set, and else beside the library.
const EncoderModule* find_encoder(Codec codec);

}  // namespace mvd
