#pragma once

#include "common/element.h"
#include "sender/coder.h"

namespace mvd::gst {

/// The element around the library's Coder, which mvdenc puts after mvdcompdown.
ObjectRef<GstElement> make_own_encoder(Codec codec);

/// On an access unit from that element: what etaextract would otherwise have to decode.
struct Reconstructed {
  PlannedPicture planned;
  HeldPicture decoded;
};

}  // namespace mvd::gst
