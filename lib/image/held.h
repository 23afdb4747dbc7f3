#pragma once

#include <memory>

#include "image/plane.h"

namespace mvd {

/// A picture in someone else's memory, and what keeps that alive.
struct HeldPicture {
  ConstPicture samples;
  std::shared_ptr<const void> owner;
};

}  // namespace mvd
