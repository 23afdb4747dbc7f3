#pragma once

#include <cstring>

#include "image/error.h"

namespace mvd::gst {

/// The names that a template such as "view_%u" gives.
struct NumberedPads {
  NumberedPads(const char* name_template, int count)
      : prefix(name_template, std::strchr(name_template, '%')), count(count) {}

  std::string name_of(int index) const { return text(prefix, index); }
  /// A request with no name, or with the template's own, takes any.
  bool suits(int index, const char* requested) const {
    return requested == nullptr || std::strchr(requested, '%') != nullptr ||
           name_of(index) == requested;
  }
  /// For a request that none suits.
  std::string rule() const {
    return text("the pads are ", name_of(0), " to ", name_of(count - 1), ", each once");
  }

  std::string prefix;
  int count;
};

}  // namespace mvd::gst
