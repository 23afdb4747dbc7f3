// From a file's bytes, however they were saved, to text and numbers.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace mvd {

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or any code page that
/// extends ASCII. Lines end in "\n", all spaces are " ", and what has no ASCII twin becomes "?".
std::string to_ascii(std::string_view bytes);

/// Lower-case letters and digits alone, so that "Camera_Matrix 1" equals "cameraMatrix1".
std::string folded(std::string_view name);

std::string_view trimmed(std::string_view line);

/// The pieces between any of `separators`, less the empty ones.
std::vector<std::string_view> split(std::string_view whole, std::string_view separators);

/// The words of a list of numbers, whatever brackets and separators it has. With `decimal_comma`,
/// a comma within a word stays in it.
std::vector<std::string_view> number_words(std::string_view list, bool decimal_comma);

/// Empty unless the word is a finite number. A comma counts as a decimal point.
std::optional<double> finite_number(std::string_view word);

}  // namespace mvd
