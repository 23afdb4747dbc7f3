// The bytes of a calibration's files: loose, in a folder, or in an archive.
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace mvd {

constexpr size_t kMaxCalibrationBytes = 1 << 20;

bool is_there(const std::string& name);
bool is_plain_file(const std::string& name);
/// A folder, or a tar or zip archive, as its content tells.
bool holds_files(const std::string& name);

/// Throws InvalidInput, also past kMaxCalibrationBytes.
std::string bytes_of(const std::string& name);

struct Member {
  std::string name;
  std::function<std::string()> read;  ///< Throws as `bytes_of` does.
};

/// Those that could be a calibration, by name. Nothing is unpacked to disk. Throws InvalidInput.
std::vector<Member> text_files_in(const std::string& holder);

}  // namespace mvd
