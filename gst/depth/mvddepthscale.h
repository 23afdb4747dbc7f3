#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvddepthscale_class();

}  // namespace mvd::gst
