// The positions of a row of cameras as text, such as "0,1,2.5".
#pragma once

#include <glib.h>

#include <array>
#include <span>
#include <vector>

#include "image/error.h"

namespace mvd::gst {

inline std::string words_for(std::span<const float> positions) {
  std::string words;
  for (const float position : positions) {
    std::array<char, G_ASCII_DTOSTR_BUF_SIZE> number{};
    words += text(words.empty() ? "" : ",",
                  g_ascii_formatd(number.data(), number.size(), "%.7g", position));
  }
  return words;
}

/// Throws InvalidInput for anything but numbers and commas.
inline std::vector<float> positions_in(const std::string& words) {
  std::vector<float> positions;
  for (const char* next = words.c_str(); *next != 0;) {
    char* end = nullptr;
    positions.push_back(static_cast<float>(g_ascii_strtod(next, &end)));
    const bool is_number = end != next;
    while (*end == ' ') ++end;
    if (!is_number || (*end != 0 && *end != ',')) {
      throw InvalidInput(
          text("positions is '", words, "'; it must be numbers joined by commas, such as 0,1,2.5"));
    }
    next = *end == 0 ? end : end + 1;
  }
  return positions;
}

}  // namespace mvd::gst
