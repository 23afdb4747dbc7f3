#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdtestsrc_class();

}  // namespace mvd::gst
