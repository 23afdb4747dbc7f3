// Finds and reads the files of a calibration.
#pragma once

#include "camera/formats.h"

namespace mvd {

/// `location` is a file, two joined by a comma, a folder or an archive. Gives a rig for each size
/// that the calibration describes. Throws InvalidInput, naming the file and the key.
std::vector<Rig> load_calibration(const std::string& location, CameraPair cameras = {0, 1});

/// The same for files that have been read.
std::vector<Rig> read_calibration(const std::vector<Document>& documents, CameraPair cameras);

}  // namespace mvd
