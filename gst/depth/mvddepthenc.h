#pragma once

#include "common/element.h"

namespace mvd::gst {

const ElementClass& mvddepthenc_class();

}  // namespace mvd::gst
