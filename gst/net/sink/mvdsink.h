#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdsink_class();

}  // namespace mvd::gst
