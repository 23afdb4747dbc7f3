#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdenc_class();

}  // namespace mvd::gst
