#pragma once

#include <string_view>

#include "camera/document.h"

namespace mvd {

/// The key of the rows of numbers that come before any name.
constexpr const char* kUnnamedRow = "row ";

/// Reads XML, YAML or JSON, or lines of "key: value", "key=value", "[section]", or a name above
/// rows of numbers. The content tells which. Throws InvalidInput, naming the file and the line.
Document parse_document(const std::string& name, std::string_view bytes);

}  // namespace mvd
