#include "camera/files.h"

#include <archive.h>
#include <archive_entry.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>
#include <memory>

#include "camera/characters.h"
#include "image/error.h"

namespace mvd {
namespace {

namespace fs = std::filesystem;

constexpr size_t kMaxFolderFiles = 64;
/// ROS's archive also holds every picture that was used.
constexpr int64_t kMaxUnpackedBytes = int64_t{4} << 30;

fs::file_type type_of(const fs::path& path) {
  std::error_code ignored;
  return fs::status(path, ignored).type();
}

std::string start_of(const std::string& name, size_t size) {
  std::ifstream file(name, std::ios::binary);
  std::string bytes(size, '\0');
  file.read(bytes.data(), std::ssize(bytes));
  if (!file && !file.eof()) throw InvalidInput(name + " cannot be read; check its permissions");
  bytes.resize(file.gcount());
  return bytes;
}

std::string within_limit(const std::string& name, std::string bytes) {
  if (bytes.size() <= kMaxCalibrationBytes) return bytes;
  throw InvalidInput(text(name, " is larger than the ", kMaxCalibrationBytes,
                          " bytes that a calibration may have"));
}

bool is_text_file(const fs::path& path) {
  constexpr std::array kExtensions{"yml", "yaml", "xml", "json", "txt", "conf", "cfg", "ini"};
  return !path.filename().string().starts_with('.') &&
         std::find(kExtensions.begin(), kExtensions.end(), folded(path.extension().string())) !=
             kExtensions.end();
}

void add(std::vector<Member>& members, Member member, const std::string& holder) {
  members.push_back(std::move(member));
  if (members.size() <= kMaxFolderFiles) return;
  throw InvalidInput(
      text(holder, " has more than ", kMaxFolderFiles, " text files; name the calibration's own"));
}

std::vector<Member> in_folder(const std::string& folder) {
  std::vector<Member> members;
  std::error_code error;
  for (fs::directory_iterator at(folder, error), end; !error && at != end; at.increment(error)) {
    const std::string name = at->path();
    if (is_text_file(name)) add(members, {name, [name] { return bytes_of(name); }}, folder);
  }
  if (error) throw InvalidInput(text(folder, " cannot be read: ", error.message()));
  return members;
}

std::vector<Member> in_archive(const std::string& holder) {
  const std::unique_ptr<archive, decltype(&archive_read_free)> owner(archive_read_new(),
                                                                     archive_read_free);
  archive* reader = owner.get();
  if (reader == nullptr) throw std::bad_alloc();
  const auto check = [&](int64_t status) {
    if (status >= 0 || status == ARCHIVE_WARN) return status;
    const char* cause = archive_error_string(reader);
    throw InvalidInput(text(holder, " cannot be unpacked: ", cause != nullptr ? cause : "damaged"));
  };
  archive_read_support_filter_gzip(reader);
  archive_read_support_format_tar(reader);
  archive_read_support_format_zip(reader);
  check(archive_read_open_filename(reader, holder.c_str(), 1 << 16));
  std::vector<Member> members;
  int64_t unpacked = 0;
  for (archive_entry* entry = nullptr;
       check(archive_read_next_header(reader, &entry)) != ARCHIVE_EOF;) {
    unpacked += std::clamp<int64_t>(archive_entry_size(entry), 1 << 16, kMaxUnpackedBytes + 1);
    if (unpacked > kMaxUnpackedBytes) {
      throw InvalidInput(text(holder, " unpacks to more than ", kMaxUnpackedBytes >> 30,
                              " GiB; take the calibration out of it"));
    }
    const char* path = archive_entry_pathname(entry);
    if (path == nullptr || archive_entry_filetype(entry) != AE_IFREG || !is_text_file(path))
      continue;
    std::string bytes(kMaxCalibrationBytes + 1, '\0');
    bytes.resize(
        std::max<int64_t>(check(archive_read_data(reader, bytes.data(), bytes.size())), 0));
    const std::string name = text(holder, "/", path);
    add(members, {name, [name, bytes] { return within_limit(name, bytes); }}, holder);
  }
  return members;
}

}  // namespace

bool is_there(const std::string& name) {
  return type_of(name) != fs::file_type::not_found && type_of(name) != fs::file_type::none;
}

bool is_plain_file(const std::string& name) { return type_of(name) == fs::file_type::regular; }

bool holds_files(const std::string& name) {
  if (!is_plain_file(name)) return type_of(name) == fs::file_type::directory;
  constexpr size_t kTarMark = 257;
  const std::string start = start_of(name, kTarMark + 5);
  return start.starts_with("\x1f\x8b") || start.starts_with("PK\x03\x04") ||
         (start.size() > kTarMark && start.substr(kTarMark) == "ustar");
}

std::string bytes_of(const std::string& name) {
  if (!is_there(name)) throw InvalidInput(text("There is no calibration file '", name, "'"));
  // Opening a pipe could wait for ever.
  if (!is_plain_file(name)) throw InvalidInput(name + " is not a plain file");
  return within_limit(name, start_of(name, kMaxCalibrationBytes + 1));
}

std::vector<Member> text_files_in(const std::string& holder) {
  std::vector<Member> members = is_plain_file(holder) ? in_archive(holder) : in_folder(holder);
  std::sort(members.begin(), members.end(),
            [](const Member& a, const Member& b) { return a.name < b.name; });
  return members;
}

}  // namespace mvd
