#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdwarp_class();

}  // namespace mvd::gst
