// What the keys of each calibration format mean.
#pragma once

#include "camera/document.h"
#include "camera/rig.h"

namespace mvd {

/// Which two cameras of a file that describes several, counted from 0.
using CameraPair = std::array<int, 2>;

enum class Format {
  kUnknown,
  kOpenCv,
  kRos,
  kOst,
  kKalibr,
  kOak,
  kKittiRaw,
  kKittiOdometry,
  kZed,
  kMiddlebury,
  kMpeg,
};

Format format_of(const Document& document);

/// `documents` are of one format: up to two for ROS; any number for OpenCV; else one.
/// Gives a rig for each size that they describe. Throws InvalidInput, naming the file and the key.
std::vector<Rig> read_rigs(const std::vector<Document>& documents, CameraPair cameras);

}  // namespace mvd
