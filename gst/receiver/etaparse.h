#pragma once

#include "common/element.h"

namespace mvd::gst {

GParamSpec* max_pixels_spec();
const ElementClass& etaparse_class();

}  // namespace mvd::gst
