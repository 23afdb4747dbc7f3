#include "camera/calibration.h"

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <optional>

#include "camera/characters.h"
#include "camera/syntax.h"

namespace mvd {
namespace {

namespace fs = std::filesystem;

constexpr size_t kMaxFolderFiles = 64;
constexpr const char* kFormats =
    "OpenCV YAML or XML, ROS camera_info, KITTI, ZED, Middlebury or MPEG camera parameters";

fs::file_type type_of(const fs::path& path) {
  std::error_code ignored;
  return fs::status(path, ignored).type();
}

bool is_there(const fs::path& path) {
  return type_of(path) != fs::file_type::not_found && type_of(path) != fs::file_type::none;
}

Document read_file(const std::string& name) {
  if (!is_there(name)) throw InvalidInput(text("There is no calibration file '", name, "'"));
  // Opening a pipe could wait for ever.
  if (type_of(name) != fs::file_type::regular) throw InvalidInput(name + " is not a plain file");
  std::ifstream file(name, std::ios::binary);
  std::string bytes(kMaxCalibrationBytes + 1, '\0');
  file.read(bytes.data(), std::ssize(bytes));
  if (!file && !file.eof()) throw InvalidInput(name + " cannot be read; check its permissions");
  bytes.resize(file.gcount());
  if (bytes.size() > kMaxCalibrationBytes) {
    throw InvalidInput(text(name, " is larger than the ", kMaxCalibrationBytes,
                            " bytes that a calibration may have"));
  }
  return parse_document(name, bytes);
}

std::vector<fs::path> text_files_in(const std::string& folder) {
  constexpr std::array kExtensions{"yml", "yaml", "xml", "json", "txt", "conf", "cfg", "ini"};
  std::vector<fs::path> paths;
  std::error_code error;
  for (fs::directory_iterator at(folder, error), end; !error && at != end; at.increment(error)) {
    const std::string extension = folded(at->path().extension().string());
    if (at->path().filename().string().starts_with('.') ||
        std::find(kExtensions.begin(), kExtensions.end(), extension) == kExtensions.end()) {
      continue;
    }
    paths.push_back(at->path());
    if (paths.size() > kMaxFolderFiles) {
      throw InvalidInput(text(folder, " has more than ", kMaxFolderFiles,
                              " text files; name the calibration's own"));
    }
  }
  if (error) throw InvalidInput(text(folder, " cannot be read: ", error.message()));
  std::sort(paths.begin(), paths.end());
  return paths;
}

/// Tools leave other files beside a calibration, so what is not one is passed over.
std::vector<Rig> load_folder(const std::string& folder, CameraPair cameras) {
  std::vector<Document> documents;
  std::optional<std::string> unreadable;
  for (const fs::path& path : text_files_in(folder)) {
    try {
      Document document = read_file(path);
      if (format_of(document) != Format::kUnknown) documents.push_back(std::move(document));
    } catch (const InvalidInput& error) {
      if (!unreadable) unreadable = error.what();
    }
  }
  // KITTI's files for its other sensors have an R and a T, as OpenCV's do, and its timestamps
  // are rows of numbers.
  std::erase_if(documents, [](const Document& file) {
    if (format_of(file) == Format::kOpenCv) return file.find({"calib_time"}) != nullptr;
    const Entry* row = file.find({text(kUnnamedRow, 1)});
    return row != nullptr && split(row->value, " ").size() != 12;
  });
  try {
    if (documents.empty()) throw InvalidInput(text(folder, " holds no ", kFormats));
    return read_calibration(documents, cameras);
  } catch (const InvalidInput& error) {
    if (!unreadable) throw;
    throw InvalidInput(text(error.what(), ". Also, ", *unreadable));
  }
}

}  // namespace

std::vector<Rig> read_calibration(const std::vector<Document>& documents, CameraPair cameras) {
  const Document& first = documents.at(0);
  const Format format = format_of(first);
  const size_t most = format == Format::kOpenCv ? documents.size() : format == Format::kRos ? 2 : 1;
  for (size_t k = 0; k < documents.size(); ++k) {
    const Format own = format_of(documents[k]);
    if (own == Format::kUnknown) {
      throw InvalidInput(text(documents[k].name(), " has none of the keys of ", kFormats));
    }
    if (own != format || k >= most) {
      throw InvalidInput(text(first.name(), " and ", documents[k].name(),
                              " are not parts of one calibration; name the files to use"));
    }
  }
  if (format == Format::kRos && documents.size() == 1) {
    throw InvalidInput(text(first.name(), " describes one camera; give both files, joined by a ",
                            "comma, or their folder"));
  }
  return read_rigs(documents, cameras);
}

std::vector<Rig> load_calibration(const std::string& location, CameraPair cameras) {
  if (type_of(location) == fs::file_type::directory) return load_folder(location, cameras);
  // Names may hold commas themselves, so a pair is split where its first part is a file.
  for (size_t comma = location.find(','); comma != std::string::npos && !is_there(location);
       comma = location.find(',', comma + 1)) {
    const std::string first = location.substr(0, comma);
    if (type_of(first) != fs::file_type::regular) continue;
    const std::string second = location.substr(comma + 1);
    return read_calibration(
        {read_file(first), read_file(is_there(second) ? second : std::string(trimmed(second)))},
        cameras);
  }
  return read_calibration({read_file(location)}, cameras);
}

}  // namespace mvd
