// The names of files that are written, and what becomes of those that are there already.
#pragma once

#include <ctime>
#include <filesystem>
#include <optional>
#include <string>

namespace mvd::gst {

/// A name in which the last %d or %0Nd of the file's own part stands for a number. Beside
/// other codes of strftime's there, %d is the day.
struct Numbering {
  /// Empty for a name that has none.
  static std::optional<Numbering> in(const std::string& name);

  std::filesystem::path path(int64_t number) const;
  /// As multifilesink takes it.
  std::string for_printf() const;

  std::string before;  ///< With the folder.
  int digits = 1;
  std::string after;
};

/// Whether it has a code of strftime's. "50%done" has none.
bool has_time_codes(const std::string& name);
/// With that local time in place of its codes. A name that has none stays as it is.
std::string at_time(const std::string& name, std::time_t time);

/// The name of a recording's next file. A number in it, or else one that is added if it has no
/// codes of strftime's, is one more than any that is there.
std::filesystem::path next_segment(const std::string& name, std::time_t time);

/// Without opening it. Throws InvalidInput, naming the cause.
void check_writable(const std::filesystem::path& path);

/// Renames a plain file that holds anything, as from a.ts to a.1.ts. Gives what the user should be
/// told, or nothing if there was no such file. Throws InvalidInput.
std::string move_aside(const std::filesystem::path& path);
/// The same for all files of a numbering, which go into a new folder beside them.
std::string move_aside(const Numbering& numbering);

/// At most that many bytes. Throws InvalidInput.
std::string start_of(const std::filesystem::path& path, size_t bytes);

}  // namespace mvd::gst
