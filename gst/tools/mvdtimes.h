#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdtimes_class();

}  // namespace mvd::gst
