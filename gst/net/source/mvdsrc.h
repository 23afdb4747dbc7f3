#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdsrc_class();

}  // namespace mvd::gst
