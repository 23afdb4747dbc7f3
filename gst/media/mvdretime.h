#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdretime_class();

}  // namespace mvd::gst
