#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdcompdown_class();

}  // namespace mvd::gst
