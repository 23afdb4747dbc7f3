#include "camera/characters.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdint>

namespace mvd {
namespace {

constexpr char32_t kByteOrderMark = 0xfeff;

struct Encoding {
  size_t unit_bytes = 1;
  bool big_endian = false;
};

char32_t unit_at(std::string_view bytes, size_t at, Encoding encoding) {
  char32_t unit = 0;
  for (size_t k = 0; k < encoding.unit_bytes; ++k) {
    const size_t next = encoding.big_endian ? k : encoding.unit_bytes - 1 - k;
    unit = unit << 8 | static_cast<uint8_t>(bytes[at + next]);
  }
  return unit;
}

/// Every format begins with an ASCII character, so the first unit tells the encoding.
Encoding encoding_of(std::string_view bytes) {
  for (const Encoding wide : {Encoding{4, false}, {4, true}, {2, false}, {2, true}}) {
    if (bytes.size() < wide.unit_bytes) continue;
    const char32_t first = unit_at(bytes, 0, wide);
    if (first == kByteOrderMark || (first > 0 && first < 0x80)) return wide;
  }
  return {};
}

/// Only the sequences of two and three bytes matter. Any other byte stands for itself.
char32_t take_utf8(std::string_view bytes, size_t& at) {
  const char32_t first = static_cast<uint8_t>(bytes[at++]);
  const size_t more = first >> 5 == 0b110 ? 1 : first >> 4 == 0b1110 ? 2 : 0;
  if (more == 0 || at + more > bytes.size()) return first;
  char32_t point = first & (0x3f >> more);
  for (const char byte : bytes.substr(at, more)) {
    if ((byte & 0xc0) != 0x80) return first;
    point = point << 6 | (byte & 0x3f);
  }
  at += more;
  return point;
}

std::string_view twin_of(char32_t point) {
  switch (point) {
    case kByteOrderMark:
    case 0x200b:  // A space of no width.
    case 0x1a:    // The end mark of DOS.
      return "";
    case '\t':
      return "    ";
    case 0xa0:
    case 0x2009:
    case 0x202f:
    case 0x3000:
      return " ";
    case '\n':
    case '\r':
      return "\n";
    case 0x2013:
    case 0x2212:
      return "-";
    default:
      return "?";
  }
}

}  // namespace

std::string to_ascii(std::string_view bytes) {
  const Encoding encoding = encoding_of(bytes);
  std::string ascii;
  char32_t previous = 0;
  for (size_t at = 0; at + encoding.unit_bytes <= bytes.size();) {
    char32_t point = 0;
    if (encoding.unit_bytes == 1) {
      point = take_utf8(bytes, at);
    } else {
      point = unit_at(bytes, at, encoding);
      at += encoding.unit_bytes;
    }
    if (point >= ' ' && point <= '~') {
      ascii += static_cast<char>(point);
    } else if (point != '\n' || previous != '\r') {
      ascii += twin_of(point);
    }
    previous = point;
  }
  return ascii;
}

std::string folded(std::string_view name) {
  std::string key;
  for (const char c : name) {
    if (c >= 'A' && c <= 'Z') key += static_cast<char>(c - 'A' + 'a');
    if ((c >= 'a' && c <= 'z') || (c >= '0' && c <= '9')) key += c;
  }
  return key;
}

std::string_view trimmed(std::string_view line) {
  const size_t first = line.find_first_not_of(" \n");
  if (first == std::string_view::npos) return {};
  return line.substr(first, line.find_last_not_of(" \n") + 1 - first);
}

std::vector<std::string_view> split(std::string_view whole, std::string_view separators) {
  std::vector<std::string_view> pieces;
  for (size_t at = 0; at < whole.size();) {
    const size_t end = std::min(whole.find_first_of(separators, at), whole.size());
    if (end > at) pieces.push_back(whole.substr(at, end - at));
    at = end + 1;
  }
  return pieces;
}

std::vector<std::string_view> number_words(std::string_view list, bool decimal_comma) {
  auto words = split(list, decimal_comma ? " \n;[]()\"'" : " \n;[]()\"',");
  for (std::string_view& word : words) {
    if (word.ends_with(',')) word.remove_suffix(1);
  }
  std::erase(words, std::string_view());
  return words;
}

std::optional<double> finite_number(std::string_view word) {
  std::string digits(word.starts_with('+') ? word.substr(1) : word);
  std::replace(digits.begin(), digits.end(), ',', '.');
  double number = 0;
  const char* end = digits.data() + digits.size();
  const auto [stop, error] = std::from_chars(digits.data(), end, number);
  if (error != std::errc() || stop != end || !std::isfinite(number)) return std::nullopt;
  return number;
}

}  // namespace mvd
