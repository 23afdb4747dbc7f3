#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdprobe_class();

}  // namespace mvd::gst
