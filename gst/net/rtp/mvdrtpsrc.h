#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdrtpsrc_class();

}  // namespace mvd::gst
