#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& ddfufuse_class();

}  // namespace mvd::gst
