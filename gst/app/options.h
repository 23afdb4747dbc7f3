// Options by name, as properties of elements.
#pragma once

#include <string>
#include <vector>

#include "common/refs.h"

namespace mvd::gst {

struct Option {
  /// From "name=value". An underscore in the name is a hyphen. Throws InvalidInput.
  static Option of(const std::string& given);

  // These throw InvalidInput, and say what the option takes.
  /// False if `object` has no such property.
  bool apply_to(gpointer object) const;
  bool flag() const;
  /// With commas between them.
  std::vector<double> numbers(double least, double most) const;
  double number(double least, double most) const;
  /// For a name that none of `elements` has, nor `others`. It names the likeliest.
  [[noreturn]] void refuse(const std::vector<GstElement*>& elements,
                           std::vector<std::string> others) const;

  std::string name;
  std::string value;
};

/// The fields that are numbers, flags or text, without the braces.
std::string json_fields_of(const GstStructure* fields);

}  // namespace mvd::gst
