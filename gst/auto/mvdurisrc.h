#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvdurisrc_class();

}  // namespace mvd::gst
