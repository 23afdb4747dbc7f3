#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdpace_class();

}  // namespace mvd::gst
