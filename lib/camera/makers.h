// The calibrations that cameras come with. Each function throws InvalidInput.
#pragma once

#include "camera/document.h"
#include "camera/rig.h"

namespace mvd {

bool is_zed(const Document& file);
/// A rig for each of the camera's modes.
std::vector<Rig> read_zed(const Document& file);

/// The stereo pair of a dump of an OAK's memory.
Rig read_oak(const Document& file);

}  // namespace mvd
