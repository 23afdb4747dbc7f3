#include "camera/calibration.h"

#include <algorithm>
#include <optional>

#include "camera/characters.h"
#include "camera/files.h"
#include "camera/syntax.h"

namespace mvd {
namespace {

constexpr const char* kFormats =
    "OpenCV YAML or XML, ROS, Kalibr, OAK, KITTI, ZED, Middlebury or MPEG camera parameters";

Document read_file(const std::string& name) { return parse_document(name, bytes_of(name)); }

/// Tools leave other files beside a calibration, so what is not one is passed over.
std::vector<Rig> load_folder(const std::string& folder, CameraPair cameras) {
  std::vector<Document> documents;
  std::optional<std::string> unreadable;
  for (const Member& member : text_files_in(folder)) {
    try {
      Document document = parse_document(member.name, member.read());
      if (format_of(document) != Format::kUnknown) documents.push_back(std::move(document));
    } catch (const InvalidInput& error) {
      if (!unreadable) unreadable = error.what();
    }
  }
  // ROS's calibrator writes the same cameras in both of its formats.
  const auto is = [](Format format) {
    return [format](const Document& file) { return format_of(file) == format; };
  };
  if (std::count_if(documents.begin(), documents.end(), is(Format::kRos)) == 2) {
    std::erase_if(documents, is(Format::kOst));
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
  const bool is_ros = format == Format::kRos || format == Format::kOst;
  const size_t most = format == Format::kOpenCv ? documents.size() : is_ros ? 2 : 1;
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
  return read_rigs(documents, cameras);
}

std::vector<Rig> load_calibration(const std::string& location, CameraPair cameras) {
  if (holds_files(location)) return load_folder(location, cameras);
  // Names may hold commas themselves, so a pair is split where its first part is a file.
  for (size_t comma = location.find(','); comma != std::string::npos && !is_there(location);
       comma = location.find(',', comma + 1)) {
    const std::string first = location.substr(0, comma);
    if (!is_plain_file(first)) continue;
    const std::string second = location.substr(comma + 1);
    return read_calibration(
        {read_file(first), read_file(is_there(second) ? second : std::string(trimmed(second)))},
        cameras);
  }
  return read_calibration({read_file(location)}, cameras);
}

}  // namespace mvd
