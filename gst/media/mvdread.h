#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdread_class();

}  // namespace mvd::gst
