#include "net/file_names.h"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <fstream>
#include <map>

#include "common/words.h"
#include "image/error.h"

namespace mvd::gst {
namespace fs = std::filesystem;
namespace {

constexpr const char* kTimeCodes = "%aAbBCdeFGHIjmMpRsSTuVwyYzZ";

fs::path folder_of(const fs::path& path) {
  return path.has_parent_path() ? path.parent_path() : ".";
}

InvalidInput unmovable(const fs::path& path, const std::string& cause) {
  return InvalidInput(text("cannot move '", path.string(), "' aside: ", cause));
}

/// Those that are there, by their numbers.
std::multimap<int64_t, fs::path> files_of(const Numbering& numbering) {
  const std::string start = fs::path(numbering.before + "0").filename().string();
  const std::string_view before(start.data(), start.size() - 1);
  std::multimap<int64_t, fs::path> found;
  std::error_code error;
  for (const auto& entry : fs::directory_iterator(folder_of(numbering.path(0)), error)) {
    const std::string name = entry.path().filename().string();
    if (name.size() < before.size() + numbering.digits + numbering.after.size() ||
        !name.starts_with(before) || !name.ends_with(numbering.after) ||
        !entry.is_regular_file(error)) {
      continue;
    }
    if (name.find_first_not_of("0123456789", before.size()) >= name.size() - numbering.after.size())
      found.emplace(
          std::min<guint64>(g_ascii_strtoull(&name[before.size()], nullptr, 10), 1ULL << 62),
          entry.path());
  }
  return found;
}

}  // namespace

std::optional<Numbering> Numbering::in(const std::string& name) {
  const bool is_dated = has_time_codes(replaced("(?-i)%d", "", fs::path(name).filename()));
  const auto parts = match(
      is_dated ? R"((?-i)^(.*)%(0\d{1,2})d([^/]*)$)" : R"((?-i)^(.*)%(0\d{1,2})?d([^/]*)$)", name);
  if (parts.empty()) return std::nullopt;
  return Numbering{parts[1], parts[2].empty() ? 1 : std::stoi(parts[2]), parts[3]};
}

fs::path Numbering::path(int64_t number) const {
  const std::string written = text(number);
  return before + std::string(std::max<ptrdiff_t>(digits - std::ssize(written), 0), '0') + written +
         after;
}

std::string Numbering::for_printf() const {
  return text(replaced("%", "%%", before), "%0", digits, "d", replaced("%", "%%", after));
}

bool has_time_codes(const std::string& name) {
  return !match("(?-i)%[YFHMSTR]|%[ymdjs](?![A-Za-z])", name).empty();
}

std::string at_time(const std::string& name, std::time_t time) {
  if (!has_time_codes(name)) return name;
  std::tm local{};
  localtime_r(&time, &local);
  std::string made;
  for (size_t k = 0; k < name.size(); ++k) {
    if (name[k] != '%' || k + 1 == name.size() || std::strchr(kTimeCodes, name[k + 1]) == nullptr) {
      made += name[k];
      continue;
    }
    std::array<char, 64> value{};
    made.append(value.data(),
                std::strftime(value.data(), value.size(), name.substr(k++, 2).c_str(), &local));
  }
  return made;
}

fs::path next_segment(const std::string& name, std::time_t time) {
  std::optional<Numbering> numbering = Numbering::in(name);
  if (!numbering && has_time_codes(name)) return at_time(name, time);
  if (numbering) {
    numbering = {at_time(numbering->before, time), numbering->digits,
                 at_time(numbering->after, time)};
  } else {
    const fs::path path = name;
    numbering = {fs::path(path).replace_extension().string() + "-", 4, path.extension().string()};
  }
  const auto found = files_of(*numbering);
  return numbering->path(found.empty() ? 0 : found.rbegin()->first + 1);
}

void check_writable(const fs::path& path) {
  std::error_code ignored;
  const auto refusal = [&](const std::string& cause) {
    return InvalidInput(text("cannot write '", path.string(), "': ", cause));
  };
  if (fs::is_directory(path, ignored)) throw refusal("it is a folder, not a file");
  const bool exists = fs::exists(path, ignored);
  if (!exists && !fs::is_directory(folder_of(path), ignored))
    throw refusal(text("there is no folder '", folder_of(path).string(), "'"));
  if (access((exists ? path : folder_of(path)).c_str(), W_OK) != 0)
    throw refusal(g_strerror(errno));
}

std::string move_aside(const fs::path& path) {
  std::error_code error;
  if (!fs::is_regular_file(path, error) || fs::file_size(path, error) == 0) return {};
  // A link stays, and leads to the new file.
  const fs::path own = fs::is_symlink(path, error) ? fs::canonical(path, error) : path;
  for (int number = 1;; ++number) {
    const fs::path aside = fs::path(own).replace_extension(text(number, own.extension().string()));
    // Taking the name first keeps two programs from moving to the same one.
    const int taken = open(aside.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (taken < 0 && errno == EEXIST) continue;
    if (taken < 0) throw unmovable(path, g_strerror(errno));
    close(taken);
    fs::rename(own, aside, error);
    if (!error)
      return text("'", path.string(), "' was there already, and is now '", aside.string(), "'");
    unlink(aside.c_str());
    throw unmovable(path, error.message());
  }
}

std::string move_aside(const Numbering& numbering) {
  const fs::path first = numbering.path(0);
  const std::multimap<int64_t, fs::path> found = files_of(numbering);
  std::error_code error;
  if (found.empty()) return {};
  fs::path aside;
  for (int number = 1; aside.empty() || !fs::create_directory(aside, error); ++number) {
    if (!aside.empty() && !fs::exists(aside)) throw unmovable(first, error.message());
    aside = first.parent_path() / text("earlier.", number);
  }
  for (const auto& [number, each] : found) {
    fs::rename(each, aside / each.filename(), error);
    if (error) throw unmovable(each, error.message());
  }
  return text(found.size(), " files like '", first.string(),
              "' were there already, and are now in '", aside.string(), "'");
}

std::string start_of(const fs::path& path, size_t bytes) {
  std::ifstream file(path, std::ios::binary);
  if (!file) throw InvalidInput(text("cannot read '", path.string(), "': ", g_strerror(errno)));
  std::string start(bytes, 0);
  start.resize(file.read(start.data(), std::ssize(start)).gcount());
  return start;
}

}  // namespace mvd::gst
