#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdsplit_class();

}  // namespace mvd::gst
