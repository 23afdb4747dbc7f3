#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdsteady_class();

}  // namespace mvd::gst
