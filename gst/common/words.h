// Small helps with text, over GLib.
#pragma once

#include <string>
#include <vector>

#include "common/refs.h"

namespace mvd::gst {

inline std::string lower_case(const std::string& words) {
  return Chars(g_ascii_strdown(words.c_str(), -1)).get();
}

using Regex = std::unique_ptr<GRegex, Calls<g_regex_unref>>;

/// For patterns of our own. They ignore case, and match bytes, since names need not be UTF-8.
inline Regex regex_of(const char* pattern) {
  return Regex(g_regex_new(
      pattern, static_cast<GRegexCompileFlags>(G_REGEX_CASELESS | G_REGEX_DOTALL | G_REGEX_RAW), {},
      nullptr));
}

/// The groups of the first match, with the whole as number 0. Empty if there is no match.
inline std::vector<std::string> match(const char* pattern, const std::string& words) {
  const Regex regex = regex_of(pattern);
  GMatchInfo* found = nullptr;
  const bool matches = g_regex_match(regex.get(), words.c_str(), {}, &found) != FALSE;
  const std::unique_ptr<GMatchInfo, Calls<g_match_info_free>> owner(found);
  std::vector<std::string> groups;
  for (int k = 0; matches && k <= g_regex_get_capture_count(regex.get()); ++k) {
    const Chars group(g_match_info_fetch(found, k));
    groups.emplace_back(group ? group.get() : "");
  }
  return groups;
}

inline std::string replaced(const char* pattern, const char* with, const std::string& words) {
  return Chars(g_regex_replace(regex_of(pattern).get(), words.c_str(), -1, 0, with, {}, nullptr))
      .get();
}

/// Undoes each %XX. Any other percent sign stays, as people leave them unescaped.
inline std::string unescaped(const std::string& words) {
  std::string plain;
  for (size_t k = 0; k < words.size(); ++k) {
    const bool is_escape = words[k] == '%' && k + 2 < words.size() &&
                           g_ascii_isxdigit(words[k + 1]) && g_ascii_isxdigit(words[k + 2]);
    plain +=
        is_escape ? static_cast<char>(std::stoi(words.substr(k + 1, 2), nullptr, 16)) : words[k];
    k += is_escape ? 2 : 0;
  }
  return plain;
}

/// For the calls that report by a GError.
class Trouble {
 public:
  Trouble() = default;
  Trouble(const Trouble&) = delete;
  Trouble& operator=(const Trouble&) = delete;
  ~Trouble() { g_clear_error(&error_); }

  GError** out() { return &error_; }
  const GError* get() const { return error_; }
  std::string message() const { return error_ != nullptr ? error_->message : ""; }

 private:
  GError* error_ = nullptr;
};

}  // namespace mvd::gst
