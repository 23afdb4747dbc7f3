#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdlook_class();

}  // namespace mvd::gst
