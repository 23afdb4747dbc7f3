#pragma once

#include <optional>

#include "image/plane.h"

namespace mvd {

struct Likeness {
  /// The median of how far apart the views show the same things vertically, in pixels. Empty where
  /// too little of them matches to tell.
  std::optional<double> vertical_mismatch;
  /// They have detail, and share none of it, as the two halves of a mono picture do.
  bool unrelated = false;
};

Likeness likeness_of(ConstBytes left, ConstBytes right);

}  // namespace mvd
