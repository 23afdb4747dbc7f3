#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdautodec_class();

}  // namespace mvd::gst
