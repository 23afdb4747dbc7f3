#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdrawenc_class();

}  // namespace mvd::gst
