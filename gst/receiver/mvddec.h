#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvddec_class();

}  // namespace mvd::gst
