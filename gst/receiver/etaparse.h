#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& etaparse_class();

}  // namespace mvd::gst
