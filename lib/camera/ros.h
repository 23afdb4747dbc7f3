// The calibrations of ROS and of Kalibr. Each function throws InvalidInput.
#pragma once

#include "camera/formats.h"

namespace mvd {

/// The cameras of an `ost.txt` or `.ini` file, with the keys of camera_info. None for other files.
std::vector<Document> ost_cameras(const Document& file);

/// Two camera_info, in either order.
Rig read_ros(const Document& first, const Document& second);

Rig read_kalibr(const Document& file, CameraPair cameras);

}  // namespace mvd
