#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& etaextract_class();

}  // namespace mvd::gst
