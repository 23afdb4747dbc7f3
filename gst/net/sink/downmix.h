// Mixes channels that stand for no speakers, as those of a microphone array or of ambisonics.
// audioconvert mixes only the other kind.
#pragma once

#include "net/piece.h"

namespace mvd::gst {

/// More than two become one. Any other sound stays as it is.
void mix_down(Piece& sound);

}  // namespace mvd::gst
