#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdtwcc_class();

}  // namespace mvd::gst
