#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdparseprobe_class();

}  // namespace mvd::gst
