#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdrtpsink_class();

}  // namespace mvd::gst
